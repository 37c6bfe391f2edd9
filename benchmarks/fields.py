"""Score whole data sets in each field's own metric: `fields.py FOLDER [EXCERPTS]`.

FOLDER has a subfolder for each data set, with files as `cases.py` describes them. The metric goes
by what else a file holds:

events, within, ignore   the times of beats, the distance that is allowed, and spans to leave out
f0, hop                  the pitch every `hop` seconds, or 0 where there is none
windows                  rows of (start, stop, beats a minute); not counted if `poor`
steps                    their number
period                   of a star

FOLDER/peers.csv has the same tallies for each field's own tool: the columns `suite`, `case`, `peer`
and `counts`, which is JSON. EXCERPTS is a folder of single cases, which pass or fail. The tables
go into docs/benchmarks.md.
"""

import json
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

import ihte
from cases import TURN, Score, files, run, write_table


def beats(case: dict, found: np.ndarray) -> dict:
    """Each detector marks its own point of the waveform, so the best offset is taken out."""
    events, within = case["events"], float(case["within"])

    def errors(times: np.ndarray, others: np.ndarray) -> np.ndarray:
        return others[np.searchsorted((others[1:] + others[:-1]) / 2, times)] - times

    if found.size:
        shifts = np.median(np.diff(events)) * np.arange(-60, 61) / 100
        hits = [np.sum(np.abs(errors(events + shift, found)) <= within) for shift in shifts]
        left = errors(events + (shift := shifts[np.argmax(hits)]), found)
        found = found - shift - (np.median(left[np.abs(left) <= within]) if max(hits) else 0)
    found = found[(found > events[0] - within) & (found < events[-1] + within)]
    for span in case["ignore"]:
        events, found = (t[np.searchsorted(span, t) != 1] for t in (events, found))
    hits = np.sum(np.abs(errors(events, found)) <= within) if found.size else 0
    return {"events": events.size, "detections": found.size, "hits": min(hits, found.size)}


def tallies(case: dict, result: ihte.Demodulation | None) -> dict:
    """Only valid cycles count; but a heart rate is given for every window."""

    def rate(start, stop):
        turns = np.interp([start, stop], result.t, result.phase / TURN) if result else [0, 0]
        return (turns[1] - turns[0]) / (stop - start)

    def valid(times):
        return np.interp(times, result.t, result.valid) > 0.5 if result else np.zeros_like(times)

    starts = result.cycle_times[valid(result.cycle_times)] if result else np.empty(0)
    if "events" in case:
        return beats(case, starts)
    if "f0" in case:
        true, hop = case["f0"], case.get("hop", 0.015)
        at = hop * np.arange(true.size)
        pitch = rate((at - hop / 2).clip(0), at + hop / 2) * valid(at)
        both, wrong = pitch * true > 0, (pitch > 0) != (true > 0)
        gross = np.sum(np.abs(pitch[both] / true[both] - 1) > 0.2)
        return {"frames": true.size, "voicing": wrong.sum(), "voiced": both.sum(), "gross": gross}
    if "windows" in case:
        start, stop, true = case["windows"].T
        return (
            {"poor": 1}
            if case.get("poor")
            else {"bpm": np.abs(60 * rate(start, stop) - true).mean()}
        )
    if "steps" in case:
        return {"miscount": abs(starts.size / case["steps"] - 1)}
    return {
        "periods": starts.size > 0
        and abs(1 / rate(*case["t"][[0, -1]]) / case["period"] - 1) < 0.01
    }


def metrics(records: list[dict]) -> dict[str, str]:
    table = pd.DataFrame(records, dtype=float)
    if "events" in table:
        total = table.events + table.detections
        pooled, mean = 2 * table.hits.sum() / total.sum(), np.mean(2 * table.hits / total)
        return {"F1 of all beats; mean F1 of the records": f"{pooled:.1%}; {mean:.1%}"}
    if "frames" in table:
        voicing, gross = (
            table.voicing.sum() / table.frames.sum(),
            table.gross.sum() / table.voiced.sum(),
        )
        return {"Voicing error; pitch over 20 % off": f"{voicing:.1%}; {gross:.1%}"}
    if "bpm" in table:
        return {"Error in beats a minute": f"{table.bpm.mean():.1f}"}
    if "miscount" in table:
        return {"Error of the count": f"{table.miscount.mean():.1%}"}
    return {"Periods within 1 %": f"{table.periods.mean():.1%}"}


def measured(path: Path) -> dict:
    return tallies(dict(np.load(path)), run(path)[0])


def scored(path: Path) -> Score:
    return run(path)[1]


def failures(paths: list[Path], scores: list[Score]) -> list[list[str]]:
    rows = [
        [f"`{path.stem}`", f"{own.found:.2f}", f"{own.false:.2f}"]
        for path, own in zip(paths, scores, strict=True)
        if not own.passes
    ]
    total = f"Mean of all {len(paths)}, of which {len(paths) - len(rows)} pass"
    means = (f"{mean:.3f}" for mean in np.nanmean(scores, axis=0))
    return [["Recording", "Found", "False"], *rows, [total, *means]]


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    peers = pd.read_csv(folder / "peers.csv", dtype=str).set_index(["suite", "case"])
    rows = [["Data set", "Records", "Metric", "`ihte`", "Peer", "The peer is"]]
    with Pool() as pool:
        for name in sorted({path.parent.name for path in files([folder])}):
            paths = files([folder / name])
            theirs = peers.loc[name].loc[[path.stem for path in paths]]
            ((metric, own),) = metrics(pool.map(measured, paths, 1)).items()
            other = metrics(list(map(json.loads, theirs.counts)))[metric]
            rows.append([f"`{name}`", str(len(paths)), metric, own, other, theirs.peer.iloc[0]])
        write_table("benchmarks.md", "fields", rows)
        if paths := files([Path(word) for word in sys.argv[2:]]):
            write_table("benchmarks.md", "excerpts", failures(paths, pool.map(scored, paths, 1)))
