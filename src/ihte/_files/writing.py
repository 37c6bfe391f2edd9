"""Atomic writes."""

import errno
import os
import stat
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def _is_device(path: Path) -> bool:
    """A pipe or a device cannot be replaced."""
    return path.exists() and not path.is_file()


def real(path: str | os.PathLike[str]) -> Path:
    """Without symbolic links. `Path.resolve` would raise a RuntimeError for a loop of them."""
    return Path(os.path.realpath(path))


def _stem(path: Path) -> str:
    return f".{zlib.crc32(os.fsencode(real(path).name)) >> 8:06x}"


def _partial(path: Path) -> Path:
    return real(path).with_name(f"{_stem(path)}{uuid.uuid4().hex[:6]}.partial")


def remove_partials(path: Path, found: Iterable[Path]) -> None:
    """Of the files `found` beside `path`, remove what a killed process had begun to write to it."""
    for other in found:
        if other.name.startswith(_stem(path)) and other.suffix == ".partial":
            other.unlink(missing_ok=True)


@contextmanager
def _named(path: str | os.PathLike[str]) -> Iterator[None]:
    """Lay any failure at `path`: the system names the temporary file, or none."""
    try:
        yield
    except OSError as error:
        reason = f"cannot write it: {error.strerror or error}"
        raise OSError(error.errno, reason, os.fspath(path)) from None


def _inherit(partial: Path, path: Path) -> None:
    """The permissions of the file that is replaced, and its owner as far as that is allowed."""
    try:
        old = path.stat()
    except FileNotFoundError:
        return
    with suppress(PermissionError, AttributeError):  # Windows has no owners of this kind
        os.chown(partial, -1, old.st_gid)
        os.chown(partial, old.st_uid, -1)
    with suppress(PermissionError):  # and some disks have no modes
        partial.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content appears at `path` whole, or not at all."""
    with _named(path):
        if _is_device(Path(path)):
            with open(path, "wb") as stream:
                yield stream
            return
        partial = _partial(Path(path))
        stream = partial.open("xb")
        try:
            with stream:
                _inherit(partial, Path(path))
                yield stream
            partial.replace(real(path))
        finally:
            partial.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Try what `atomic` will do, since permissions do not tell the whole story."""
    with _named(path):
        if path.is_dir():
            raise OSError(errno.EISDIR, "it is a folder")
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # fails for a loop of links
        if not real(path).parent.is_dir():
            raise OSError(errno.ENOENT, "no such folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, "permission denied")
        if not _is_device(path):
            (probe := _partial(path)).touch(exist_ok=False)
            probe.unlink()
