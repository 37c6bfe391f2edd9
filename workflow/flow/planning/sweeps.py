"""Studies: the product of lists as points, and the points as batches of work."""

import itertools
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from flow.planning import code_hashes, needs
from flow.tables import write_json

Study = Mapping[str, Any]
Point = dict[str, Any]

DEFAULTS: dict[str, Any] = {
    "family": "quasiperiodic", "waveform": "simple", "R": 1,
    "a": 0.3, "f": 0.41, "b": 0.3, "g": 0.73,
    "mu": 1, "alpha": 0.3, "force": 0.1, "nu": 1.41, "step": 0.05, "periods": 95,
    "amplitude_modulation": 0, "am_frequency": 0.41, "noise": 0, "seed": 0,
    "method": "demodulate", "iterations": 20,
}  # fmt: skip
_FAMILY_KEYS = {
    "quasiperiodic": {"R", "a", "b"},
    "two_frequency": {"a", "f", "b", "g"},
    "arbitrary": set(),
    "stuart_landau": {"mu", "alpha", "force", "nu"},
}
_ITERATING = ("paper", "lowpass_paper")
_FAMILY_ONLY = set().union(*_FAMILY_KEYS.values())
# A job takes a few seconds to start, so a batch should work for several times that.
_BATCH_SECONDS, _BATCH_POINTS = 20, 500


def lists_of(study: Study) -> dict[str, list[Any]]:
    """All lists of a study, with the defaults for those that it leaves out."""
    return {key: study.get(key, [default]) for key, default in DEFAULTS.items()}


def plot_of(study: Study) -> dict[str, str]:
    """How to draw a study; by default along its longest list."""
    lists, plot = lists_of(study), study.get("plot", {})
    idle = () if {*_ITERATING} & {*lists["method"]} else ("iterations",)
    free = [key for key in lists if key not in ("method", "seed", *idle, *plot.values())]
    longest = max(free, key=lambda key: len(lists[key]) * (key in study))
    return {"x": longest if len(lists[longest]) > 1 else "method", "value": "phase_error"} | plot


def problems_of(study: Study) -> Iterator[str]:
    """Lists and plot options that would have no effect."""
    lists = lists_of(study)
    unused = _FAMILY_ONLY.difference(*(_FAMILY_KEYS[family] for family in lists["family"]))
    for key in sorted(unused & {*study, *study.get("plot", {}).values()}):
        yield f"{key}: no family of this study ({', '.join(lists['family'])}) has this parameter"
    plot = study.get("plot", {})
    if (reference := plot.get("relative_to")) not in (None, *lists["method"]):
        yield f"plot.relative_to: {reference!r} is not among the methods of this study"
    if lists["method"] == [reference]:
        yield f"plot.relative_to: {reference!r} is the only method of this study"
    places = {place: plot[place] for place in ("x", "y", "rows", "columns") if place in plot}
    for place, axis in places.items():
        key = "step" if axis == "samples_per_cycle" else axis
        if key == "iterations" and not {*_ITERATING} & {*lists["method"]} - {reference}:
            yield f"plot.{place}: only the methods {' and '.join(_ITERATING)} have iterations"
        if place in ("x", "y") and key not in study:
            listed = ", ".join(name for name in study if name in DEFAULTS) or "nothing"
            yield f"plot.{place}: this study has no list {key!r}; it lists {listed}"
    if "y" in plot and plot["y"] == plot.get("x"):
        yield f"plot.y: {plot['y']!r} is the other axis too"


def expand(lists: Mapping[str, list[Any]], waveforms: Mapping[str, Any]) -> Iterator[Point]:
    """The points: `labels` for the table, and what is computed, without idle parameters."""
    for family in lists["family"]:
        keys = [key for key in DEFAULTS if key not in _FAMILY_ONLY - _FAMILY_KEYS[family]]
        for method in lists["method"]:
            own = {key: lists[key] for key in keys if key != "iterations" or method in _ITERATING}
            for values in itertools.product(
                *(own | {"family": [family], "method": [method]}).values()
            ):
                labels = dict(zip(own, values, strict=True))
                idle = {"method", "iterations"}
                idle |= set() if labels["noise"] else {"seed"}
                idle |= set() if labels["amplitude_modulation"] else {"am_frequency"}
                signal = {key: value for key, value in labels.items() if key not in idle}
                signal["waveform"] = waveforms[labels["waveform"]]
                if family == "quasiperiodic":
                    signal |= {"omega1": 2**0.5, "omega2": 3**0.5}
                yield {
                    "signal": signal,
                    "method": method,
                    "iterations": labels.get("iterations", 1),
                    "labels": labels,
                }


def key_of(point: Point) -> str:
    """A name for what a point computes."""
    return code_hashes.of_value([point["signal"], point["method"], point["iterations"]])


class Sweep:
    """Assigns points to batches. The assignment is kept in `folder`, one file a batch.

    A point stays in the batch that it was first given to. So a new value adds batches of new
    points only, and a cluster node that plans again finds the same batches.
    """

    def __init__(self, settings: Mapping[str, Any], folder: Path) -> None:
        self.studies: dict[str, Study] = settings.get("studies", {})
        self._waveforms, self._folder = settings["waveforms"], folder

    @cached_property
    def _points(self) -> dict[str, dict[str, Point]]:
        return {
            name: {key_of(point): point for point in expand(lists_of(study), self._waveforms)}
            for name, study in self.studies.items()
        }

    @cached_property
    def _batch_of(self) -> dict[str, str]:
        wanted = {key for points in self._points.values() for key in points}
        assigned: dict[str, str] = {}
        done = {path.name.removesuffix(".done.json") for path in self._folder.glob("*.done.json")}
        planned = {path.stem for path in self._folder.glob("*.json") if "." not in path.stem}
        for batch in sorted(planned, key=lambda name: (name not in done, name)):
            method, code, _ = batch.split("-")
            if code == code_hashes.of_method(method):
                keys = self._read(batch).keys()
                if batch in done or (keys <= wanted and assigned.keys().isdisjoint(keys)):
                    for key in keys:
                        assigned.setdefault(key, batch)
        return assigned

    def _read(self, batch: str) -> dict[str, Point]:
        points: dict[str, Point] = json.loads((self._folder / f"{batch}.json").read_bytes())
        return points

    def _add_batch(self, method: str, points: dict[str, Point]) -> None:
        batch = f"{method}-{code_hashes.of_method(method)}-{code_hashes.of_value(list(points))}"
        self._folder.mkdir(parents=True, exist_ok=True)
        write_json(self._folder / f"{batch}.json", points)
        self._batch_of.update(dict.fromkeys(points, batch))

    def batches_of(self, study: str) -> list[str]:
        """The batches that hold a study's points; those that are in none yet get new ones."""
        points = self._points[study]
        new = [(key, point) for key, point in points.items() if key not in self._batch_of]
        for method, group in itertools.groupby(new, lambda item: item[1]["method"]):
            batch: dict[str, Point] = {}
            seconds = 0.0
            for key, point in group:
                batch[key] = point
                seconds += needs.seconds(point)
                if seconds >= _BATCH_SECONDS or len(batch) == _BATCH_POINTS:
                    self._add_batch(method, batch)
                    batch, seconds = {}, 0.0
            if batch:
                self._add_batch(method, batch)
        return sorted({self._batch_of[key] for key in points})

    def points_of(self, batch: str) -> list[Point]:
        """The points in a batch."""
        return list(self._read(batch).values())
