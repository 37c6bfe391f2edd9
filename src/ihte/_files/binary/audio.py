"""Sound files. Plain WAV needs only SciPy; soundfile decodes the rest."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ihte._files.channel import Channel, Contents, Hints, Rate, Reader, import_extra

_PLAIN, _EXTENSIBLE, _COMPANDED = (1, 3), 0xFFFE, (6, 7)
# A program that writes to a stream cannot know the size, and puts 0 or at least this.
_UNKNOWN = 0x7FFF0000
_PIECE = 2**26
# soundfile reports this many frames or more for a stream of unknown length.
_ENDLESS = 2**62
# The bit rates of MP3 differ by less than this factor.
_BIT_RATES = 64
_BLOCK = 2**16


@dataclass(frozen=True)
class _Wave:
    """The format chunk of a WAV file, and where its samples are."""

    order: str  # of the bytes, as for `struct`
    form: bytes
    offset: int
    size: int
    notes: list[str]


def _starts_chunk(stream: BinaryIO, order: str, at: int, end: int, padded: bool) -> bool:
    """Whether the samples end at `at`. Zeros after them are padding, unless more samples follow."""
    stream.seek(at)
    while padded and (piece := stream.read(io.DEFAULT_BUFFER_SIZE)):
        at += len(piece) - len(rest := piece.lstrip(b"\0"))
        padded = not rest
    stream.seek(at)
    head = stream.read(8)
    if len(head) < 8 or head.startswith((b"TAG", b"ID3")):
        return True
    fits = at + struct.unpack(f"{order}I", head[4:])[0] <= end
    return fits and bool(re.fullmatch(rb"[A-Za-z0-9_ ]{4}", head[:4]))


def _find_samples(stream: BinaryIO, end: int) -> _Wave:
    head = stream.read(12)
    if head[8:] != b"WAVE":
        raise ValueError("truncated, damaged or not a WAV file")
    order, chunks = ">" if head.startswith(b"RIFX") else "<", {}
    while len(start := stream.read(8)) == 8 and start[:4] != b"data":
        (size,) = struct.unpack(f"{order}I", start[4:])
        chunks[start[:4]] = stream.read(min(size, 256))
        stream.seek(size + size % 2 - len(chunks[start[:4]]), io.SEEK_CUR)
    if len(start) < 8 or b"fmt " not in chunks:
        raise ValueError("truncated or damaged: the WAV file lacks its format or its samples")
    total, size = struct.unpack(f"{order}II", head[4:8] + start[4:])
    unknown = not size or (size >= _UNKNOWN and b"ds64" not in chunks)
    if b"ds64" in chunks:
        total, size = struct.unpack("<QQ", chunks[b"ds64"][:16])
    offset = stream.tell()
    if offset + size > end and not unknown and total + 8 >= offset + size:
        raise ValueError("truncated: the WAV header promises more samples than there are")
    ends = {offset + size, offset + size + size % 2}
    if offset + size <= end and any(_starts_chunk(stream, order, at, end, size > 0) for at in ends):
        return _Wave(order, chunks[b"fmt "], offset, size, [])
    note = "the WAV header gives a wrong size, so the samples were read to the end of the file"
    return _Wave(order, chunks[b"fmt "], offset, end - offset, [note])


def _decode(wave: _Wave, samples: bytes, plain: bool) -> NDArray[Any]:
    """Give the library a small, correct file that holds just these samples."""
    size = struct.Struct(f"{wave.order}I").pack
    body = b"WAVEfmt " + size(len(wave.form)) + wave.form + b"data" + size(len(samples)) + samples
    file = io.BytesIO((b"RIFF" if wave.order == "<" else b"RIFX") + size(len(body)) + body)
    if plain:
        from scipy.io import wavfile

        return np.asarray(wavfile.read(file)[1])
    return np.asarray(import_extra("soundfile", "audio").read(file)[0])


def _channels(readers: list[Reader], length: int, rate: float) -> list[Channel]:
    return [Channel(str(k), length, read, Rate((rate,))) for k, read in enumerate(readers)]


def read_wav(path: Path, hints: Hints) -> Contents:
    """WAV, also with a wrong size in its header. Plain samples keep their stored values."""
    with path.open("rb") as stream:
        wave = _find_samples(stream, path.stat().st_size)
    tag, count, rate, _, frame = struct.unpack(f"{wave.order}HHIIH", wave.form[:14])
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack(f"{wave.order}I", wave.form[24:28])
    if tag not in _PLAIN + _COMPANDED:
        return read_audio(path, hints)
    length = wave.size // frame

    def read(k: int, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(length)
        each, pieces = _PIECE // frame, []
        with path.open("rb") as stream:
            stream.seek(wave.offset + start * frame)
            for at in range(start, stop, each):
                raw = stream.read(min(each, stop - at) * frame)
                pieces.append(_decode(wave, raw, tag in _PLAIN).reshape(-1, count)[:, k].copy())
        return np.concatenate(pieces)

    return Contents(_channels([partial(read, k) for k in range(count)], length, rate), wave.notes)


class _Overlong(io.FileIO):
    """An MP3 file that claims to be longer than it is.

    Without a tag that counts its frames, the decoder estimates their number from the file's size
    and the first bit rate, and would stop there.
    """

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if (offset, whence) == (0, io.SEEK_END):
            offset = _BIT_RATES * super().seek(0, io.SEEK_END)
        return super().seek(offset, whence)


def _counts_frames(path: Path) -> bool:
    """Whether the first frame of an MP3 file, after any ID3 tag, is such a tag."""
    with path.open("rb") as stream:
        head = stream.read(10)
        size = sum(byte << 7 * k for k, byte in enumerate(head[:5:-1]))
        stream.seek(10 + size if head.startswith(b"ID3") else 0)
        return bool(re.search(rb"Xing|Info", stream.read(64)))


def _blocks(path: Path, overlong: bool) -> Iterator[NDArray[Any]]:
    """The frames from the start on. soundfile would seek after each block, which garbles MP3."""
    sound = import_extra("soundfile", "audio").SoundFile
    forward = type("Forward", (sound,), {"seekable": lambda self: False})
    with (_Overlong if overlong else io.FileIO)(path) as stream, forward(stream) as file:
        while len(block := file.read(_BLOCK, always_2d=True)):
            yield block


def read_audio(path: Path, hints: Hints) -> Contents:
    """FLAC, Ogg, MP3, AIFF and whatever else soundfile reads; full scale is 1."""
    soundfile = import_extra("soundfile", "audio")
    with soundfile.SoundFile(path) as file:
        length, count, rate, mpeg = (
            file.frames,
            file.channels,
            file.samplerate,
            file.format == "MP3",
        )
        seeks = file.seekable() and not mpeg
    if length >= _ENDLESS:
        raise ValueError("the sound file does not state its length; encode it again")
    if overlong := mpeg and not _counts_frames(path):
        length = sum(map(len, _blocks(path, overlong)))

    def decoded(k: int, start: int, stop: int) -> NDArray[Any]:
        at, pieces = 0, []
        for block in _blocks(path, overlong):
            pieces.append(block[max(0, start - at) : stop - at, k].copy())
            if (at := at + len(block)) >= stop:
                break
        return np.concatenate(pieces)

    def read(k: int, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(length)
        if seeks:
            samples = soundfile.read(path, start=start, stop=stop, always_2d=True)[0][:, k]
        else:
            samples = decoded(k, start, stop)
        if len(samples) < stop - start:
            raise ValueError("truncated: the header promises more samples than there are")
        return np.asarray(samples)

    return Contents(_channels([partial(read, k) for k in range(count)], length, rate))
