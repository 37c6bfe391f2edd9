"""Biosignal formats: EDF and WFDB."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np

from ihte._checks import Floats
from ihte._files.channel import Channel, Contents, Hints, check_bytes, import_extra


def read_edf(path: Path, hints: Hints) -> Contents:
    """EDF, EDF+ and BDF; each signal has its own rate."""
    edfio = import_extra("edfio", "edf")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if path.suffix.lower() == ".bdf":
            edf = edfio.read_bdf(path, header_encoding="latin-1")
        else:
            edf = edfio.read_edf(path, header_encoding="latin-1")
    for warning in caught:
        # Recorders that do not know the length in advance write -1, and that is no fault.
        if "record" in str(warning.message) and "indicates -1" not in str(warning.message):
            raise ValueError(f"truncated or damaged: {warning.message}")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise ValueError("the recording has interruptions (EDF+D); export one continuous part")
    return Contents(
        [
            Channel(
                signal.label or str(k),
                edf.num_data_records * signal.samples_per_data_record,
                partial(getattr, signal, "data"),
                signal.sampling_frequency,
            )
            for k, signal in enumerate(edf.signals)
        ]
    )


def read_wfdb(path: Path, hints: Hints) -> Contents:
    """A WFDB record, named by any of its files."""
    wfdb = import_extra("wfdb", "wfdb")
    record = str(path.resolve().with_suffix(""))
    header = wfdb.rdheader(record, rd_segments=True)
    parts = [part for part in getattr(header, "segments", [header]) if part is not None]
    files = {path.parent / name for part in parts for name in part.file_name or () if name != "~"}
    check_bytes(sum(file.stat().st_size for file in files))

    def read(k: int) -> Floats:
        try:
            return np.asarray(
                wfdb.rdrecord(record, channels=[k], smooth_frames=False).e_p_signal[0]
            )
        except (ValueError, IndexError) as error:
            raise ValueError(
                f"the signal file is truncated or does not fit its header ({error})"
            ) from None

    return Contents(
        [
            Channel(
                name or str(k), (header.sig_len or 0) * each, partial(read, k), header.fs * each
            )
            for k, (name, each) in enumerate(
                zip(parts[0].sig_name, parts[0].samps_per_frame, strict=True)
            )
        ],
        companions=[*files, path.with_suffix(".hea"), path.with_suffix(".atr")],
    )
