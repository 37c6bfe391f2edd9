"""`ihte coupling`."""

import json
from argparse import Namespace
from typing import Any

import numpy as np

import ihte
from ihte._checks import Floats
from ihte._commands.faults import say
from ihte._commands.outputs import Outputs
from ihte._commands.rhythms import read_rhythms, rhythm_of
from ihte._commands.shared import notes_of, print_remarks, progress_bar
from ihte._files.export import check_table_name, text_file, write_summaries
from ihte._result.summary import or_none
from ihte._units import SECONDS, rhythm_in_words, span_in_words, unit_for
from ihte._wording import one_line

_SIGNAL_EFFECTS = ("gain", "baseline", "crosstalk")


def _effect(found: ihte.Coupling, source: str, target: str) -> dict[str, Any]:
    numbers = ("strength", "p_value", "error", *_SIGNAL_EFFECTS)
    return {
        "of": source,
        "on": target,
        "determined": found.determined,
        **{name: or_none(getattr(found, name)) for name in numbers},
        "order": found.order,
        "factorises": found.response is not None,
    }


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    """The main numbers, for a table."""
    locking = summary["synchronization"]
    row = {
        "file": summary["file"],
        "channel": " + ".join(c["channel"] for c in summary["channels"]),
    }
    row |= {"problem": "", "index": locking["index"], "ratio": "{} to {}".format(*locking["ratio"])}
    row |= {key: locking[key] for key in ("p_value", "lag")}
    for side, effect in zip("ab", summary["coupling"], strict=True):
        row |= {f"{key}_on_{side}": effect[key] for key in ("strength", "p_value", "error")}
    return row | {key: summary[key] for key in ("warnings", "notes")}


def _print_effect(effect: dict[str, Any], unit: str) -> None:
    source, target, size = one_line(effect["of"]), one_line(effect["on"]), "undetermined"
    if effect["determined"]:
        strength, error = (effect[key] * SECONDS[unit] for key in ("strength", "error"))
        size = f"{strength:.2g} rad/{unit} (p = {effect['p_value']:.2g}); Q is known to {error:.2g}"
    say(f"  {source} acts on {target}: {size}")
    if shown := [f"{key} {effect[key]:.1%}" for key in _SIGNAL_EFFECTS if effect[key]]:
        say(f"  {source} also shows in the signal of {target}: {', '.join(shown)}")


def _print_summary(summary: dict[str, Any]) -> None:
    say(one_line(summary["file"]))
    for own in summary["channels"]:
        valid = f"{own['valid_share']:.1%} valid, " if "valid_share" in own else ""
        rhythm = rhythm_in_words(own["median_frequency"])
        say(f"  {one_line(own['channel'])}: {own['cycles']} cycles, {valid}median {rhythm}")
    locking = summary["synchronization"]
    (n, m), p = locking["ratio"], locking["p_value"]
    say(f"  synchronisation index {locking['index']:.2f} at {n}:{m} (p = {p:.2g})")
    period = 1 / min(own["median_frequency"] for own in summary["channels"])
    if episodes := locking["episodes"]:
        total = span_in_words(np.diff(episodes).sum(), period, digits=4)
        count = f"{len(episodes)} episode" + "s" * (len(episodes) > 1)
        say(f"  locked for {total} in {count}, with a lag of {locking['lag']:.2f} rad")
    for effect in summary["coupling"]:
        _print_effect(effect, unit_for(period))
    print_remarks(summary)


def _described(rhythm: ihte.Demodulation | Floats) -> dict[str, Any]:
    if isinstance(rhythm, ihte.Demodulation):
        return rhythm.summary()
    rate = 1 / float(np.median(np.diff(rhythm)))
    return {"cycles": rhythm.size, "median_frequency": rate, "warnings": [], "notes": []}


def run(arguments: Namespace) -> None:
    """Say how two rhythms are locked and coupled."""
    outputs = Outputs(arguments.plot, [*arguments.files, arguments.events_a, arguments.events_b])
    outputs.claim([arguments.output, arguments.plot, arguments.summary])
    if arguments.summary:
        check_table_name(arguments.summary)
    signals = read_rhythms(arguments, outputs)
    names, notes = [signal.name for signal in signals], notes_of(signals)
    with progress_bar() as progress:
        a = rhythm_of(signals[0], arguments.range_a, progress)
        b = rhythm_of(signals[1], arguments.range_b, progress)
        progress("coupling", 1.0)
        locking, couplings = ihte.synchronization(a, b), [ihte.coupling(a, b), ihte.coupling(b, a)]
    channels = [{"channel": n, **_described(r)} for n, r in zip(names, (a, b), strict=True)]
    own = {
        kind: [f"{c['channel']}: {text}" for c in channels for text in c[kind] if text not in notes]
        for kind in ("warnings", "notes")
    }
    doubts = [
        f"on {name}: {text}" if found.determined else text
        for name, found in zip(names, couplings, strict=True)
        for text in found.warnings
    ]
    summary = {
        "file": str(arguments.file),
        "channels": channels,
        "synchronization": {k: v for k, v in vars(locking).items() if k[0] != "_"}
        | {"episodes": locking.episodes.tolist()},
        "coupling": [_effect(couplings[0], *names[::-1]), _effect(couplings[1], *names)],
        "warnings": [*own["warnings"], *locking.warnings, *dict.fromkeys(doubts)],
        "notes": notes + own["notes"],
    }
    text = json.dumps(summary, indent=2)
    if arguments.output:
        with text_file(arguments.output) as write:
            write(f"{text}\n")
    if arguments.summary:
        write_summaries([_row(summary)], arguments.summary)
    if arguments.plot:
        from ihte._plot.interaction import plot_interaction
        from ihte._plot.look import save

        labels, title = list(map(one_line, names)), one_line(arguments.file.name)
        cautions = [*locking.warnings, *map(one_line, dict.fromkeys(doubts))]
        save(plot_interaction(labels, locking, couplings, title, cautions), arguments.plot)
    if arguments.json:
        say(text)
    else:
        _print_summary(summary)
