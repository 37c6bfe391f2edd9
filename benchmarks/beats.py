"""Score the beats in a folder of annotated WFDB records, beside SleepECG's.

    python benchmarks/beats.py FOLDER [--annotator atr] [--channel 0] [--within 0.15] [--strips]

A beat is found if a valid cycle starts within so many seconds of it. Each detector marks its own
point of the waveform, so one constant offset is taken out of each record. Episodes of ventricular
flutter have no beat annotations, and are left out.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import sleepecg
import wfdb

import ihte

# The codes of WFDB that mark a beat.
BEATS = list("NLRBAaJSVrFejnE/fQ?")
# In seconds: the strips' starts, their length, and the margin at each end in which no beat counts.
STRIPS, STRIP, MARGIN = range(400, 1400, 200), 10, 0.3


def by_ihte(x: np.ndarray, fs: float) -> np.ndarray:
    try:
        result = ihte.demodulate(x, fs)
    except ihte.NoRhythmError:
        return np.empty(0)
    return result.cycle_times[result.valid[np.rint(result.cycle_times * fs).astype(int)]]


def by_sleepecg(x: np.ndarray, fs: float) -> np.ndarray:
    return sleepecg.detect_heartbeats(np.nan_to_num(x - np.nanmedian(x)), fs) / fs


def nearest(times: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.searchsorted((times[1:] + times[:-1]) / 2, at)


def tally(found: np.ndarray, beats: np.ndarray, flutter: np.ndarray, within: float) -> np.ndarray:
    """The numbers of beats, of detections, and of beats that were detected."""
    if found.size:
        found = found - np.median(found[nearest(found, beats)] - beats)
    found = found[(found >= beats[0] - within) & (found <= beats[-1] + within)]
    found, beats = (t[np.searchsorted(flutter, t) % 2 == 0] for t in (found, beats))
    if not beats.size:
        return np.array([0, found.size, 0])
    matched = nearest(beats, found)
    hits = np.unique(matched[np.abs(beats[matched] - found) <= within])
    return np.array([beats.size, found.size, hits.size])


def excerpts(path: Path, options: argparse.Namespace) -> Iterator[tuple]:
    """The samples, their rate, the beats, and the starts and ends of flutter in turn."""
    name = str(path.with_suffix(""))
    record = wfdb.rdrecord(name, channels=[options.channel])
    notes, x, fs = wfdb.rdann(name, options.annotator), record.p_signal[:, 0], record.fs
    beats, flutter = (
        notes.sample[np.isin(notes.symbol, codes)] / notes.fs for codes in (BEATS, ["[", "]"])
    )
    if not options.strips:
        yield x, fs, beats, flutter
    for start in STRIPS if options.strips else ():
        inside = beats[(beats > start + MARGIN) & (beats < start + STRIP - MARGIN)]
        yield x[round(start * fs) :][: round(STRIP * fs)], fs, inside - start, flutter - start


def row(name: str, counts: np.ndarray) -> str:
    cells = (
        f"{hits / max(beats, 1):.2%} | {hits / max(found, 1):.2%} | "
        f"{2 * hits / max(beats + found, 1):.2%}"
        for beats, found, hits in counts
    )
    return f"| {name} | {counts[0, 0]} | {' | '.join(cells)} |"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--annotator", default="atr", help="the suffix of the annotation files")
    parser.add_argument("--channel", type=int, default=0)
    parser.add_argument("--within", type=float, help="in seconds; 0.15, or 0.025 for strips")
    parser.add_argument("--strips", action="store_true", help="five strips of 10 s from each")
    options = parser.parse_args(arguments)
    within = options.within or (0.025 if options.strips else 0.15)
    paths = sorted(options.folder.glob(f"*.{options.annotator}"))
    if not (paths := [path for path in paths if path.with_suffix(".hea").exists()]):
        parser.error(f"{options.folder} has no .hea file with a .{options.annotator} beside it")
    names = (f"{who} sensitivity | predictivity | F1" for who in ("ihte", "SleepECG"))
    print(f"| Record | Beats | {' | '.join(names)} |\n|{' --- |' * 8}")
    total = np.zeros((2, 3), int)
    for path in paths:
        counts = np.zeros_like(total)
        for x, fs, beats, flutter in excerpts(path, options):
            if beats.size:
                counts += [tally(f(x, fs), beats, flutter, within) for f in (by_ihte, by_sleepecg)]
        print(row(path.stem, counts), flush=True)
        total += counts
    print(row("All", total))


if __name__ == "__main__":
    main()
