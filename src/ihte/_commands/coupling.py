"""`ihte coupling`."""

import json
from argparse import Namespace
from dataclasses import asdict
from typing import Any

import ihte
from ihte._commands.shared import notes_of, print_remarks, progress_bar, read_signals
from ihte._files.summary import summarise
from ihte._files.writing import atomic
from ihte._units import SECONDS, rhythm_in_words, unit_for
from ihte._wording import one_line


def _effect(found: ihte.Coupling, source: str, target: str) -> dict[str, Any]:
    """JSON has no NaN."""
    return {
        "of": source,
        "on": target,
        "determined": found.determined,
        "strength": found.strength if found.determined else None,
        "p_value": found.p_value if found.determined else None,
        "order": found.order,
        "factorises": found.response is not None,
    }


def _print_summary(summary: dict[str, Any]) -> None:
    print(one_line(summary["file"]))
    for own in summary["channels"]:
        print(
            f"  {one_line(own['channel'])}: {own['cycles']} cycles, "
            f"{own['valid_share']:.1%} valid, median {rhythm_in_words(own['median_frequency'])}"
        )
    locking = summary["synchronization"]
    (n, m), p = locking["ratio"], locking["p_value"]
    print(f"  synchronisation index {locking['index']:.2f} at {n}:{m} (p = {p:.2g})")
    unit = unit_for(1 / min(own["median_frequency"] for own in summary["channels"]))
    for effect in summary["coupling"]:
        size = "undetermined"
        if effect["determined"]:
            size = (
                f"{effect['strength'] * SECONDS[unit]:.2g} rad/{unit} (p = {effect['p_value']:.2g})"
            )
        print(f"  {one_line(effect['of'])} acts on {one_line(effect['on'])}: {size}")
    print_remarks(summary)


def run(arguments: Namespace) -> None:
    """Demodulate two channels, and say how their rhythms are locked and coupled."""
    signals = read_signals(arguments, arguments.channels, [arguments.output, arguments.plot])
    names, notes, results = [signal.name for signal in signals], notes_of(signals), []
    with progress_bar() as progress:
        for signal, bounds in zip(signals, (arguments.range_a, arguments.range_b), strict=True):
            try:
                result = ihte.demodulate(
                    signal.x, t=signal.t, frequency_range=bounds, progress=progress
                )
                if not result.valid.any():
                    raise ValueError("no rhythm was found in it")
            except ValueError as error:
                raise ValueError(f"channel {signal.name!r}: {error}") from None
            results.append(result)
        progress("coupling", 1.0)
        a, b = results
        locking, couplings = ihte.synchronization(a, b), [ihte.coupling(a, b), ihte.coupling(b, a)]
    own = [
        f"{name}: {w}"
        for name, r in zip(names, results, strict=True)
        for w in r.warnings
        if w not in notes
    ]
    summary = {
        "file": str(arguments.file),
        "channels": [{"channel": n, **summarise(r)} for n, r in zip(names, results, strict=True)],
        "synchronization": asdict(locking),
        "coupling": [_effect(couplings[0], *names[::-1]), _effect(couplings[1], *names)],
        "warnings": [*own, *locking.warnings, *couplings[0].warnings],
        "notes": notes
        + [
            f"{n}: {note}"
            for n, r in zip(names, results, strict=True)
            for note in r.notes
            if note not in notes
        ],
    }
    text = json.dumps(summary, indent=2)
    if arguments.output:
        with atomic(arguments.output) as stream:
            stream.write(f"{text}\n".encode())
    if arguments.plot:
        from ihte._plot.interaction import plot_interaction

        labels, title = list(map(one_line, names)), one_line(arguments.file.name)
        plot_interaction(results, labels, locking, couplings, arguments.plot, title)
    if arguments.json:
        print(text)
    else:
        _print_summary(summary)
