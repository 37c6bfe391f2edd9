"""The formats of EEG and MEG, through MNE."""

from dataclasses import replace
from pathlib import Path

from ihte._files.channel import Contents, Hints, import_extra
from ihte._files.objects import of_raw


def _read(path: Path, kind: str) -> Contents:
    reader = getattr(import_extra("mne", "mne").io, f"read_raw_{kind}")
    try:
        raw = reader(path, verbose="error")
    except FileNotFoundError:
        raise ValueError(
            "a file that it names, with its samples or its marks, is missing"
        ) from None
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise ValueError("it holds epochs; only the continuous recording has a phase") from None
    files = [*map(Path, raw.filenames), *[path.with_suffix(".vmrk")] * (kind == "brainvision")]
    return replace(of_raw(raw), companions=[path, *files])


def read_brainvision(path: Path, hints: Hints) -> Contents:
    """By its header."""
    return _read(path, "brainvision")


def read_fif(path: Path, hints: Hints) -> Contents:
    """A continuous recording, also in several files."""
    return _read(path, "fif")


def read_eeglab(path: Path, hints: Hints) -> Contents:
    """A continuous data set, with or without a file of its own for the samples."""
    import_extra("pymatreader", "mne")  # MNE needs it for those in MATLAB's format 7.3
    return _read(path, "eeglab")
