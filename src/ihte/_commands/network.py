"""`ihte network`."""

import json
from argparse import Namespace
from dataclasses import replace
from itertools import permutations

import ihte
from ihte._commands.faults import say
from ihte._commands.outputs import Outputs
from ihte._commands.rhythms import result_of
from ihte._commands.shared import (
    chosen_channels,
    lead_of,
    loaded,
    notes_of,
    print_remarks,
    progress_bar,
)
from ihte._files.export import check_table_name, write_summaries
from ihte._files.signal import Signal
from ihte._interaction.pair import SIGNIFICANT
from ihte._result.summary import or_none
from ihte._wording import one_line


def _signals(arguments: Namespace, outputs: Outputs) -> list[Signal]:
    """Those of all files, on the clock of the first, and each with a name of its own."""
    found: list[Signal] = []
    for file in arguments.files:
        arguments.file = file
        channels, _, notes = chosen_channels(arguments, arguments.channels, outputs)
        for own in loaded(arguments, channels, notes):
            name = f"{arguments.file.stem} {own.name}" if arguments.files[1:] else own.name
            name += f" ({len(found)})" * any(name == other.name for other in found)
            lead = lead_of(own.origin, own.t[0], found[0]) if found else 0.0
            found.append(replace(own, t=own.t + lead, name=name))
    arguments.file = arguments.files[0]
    if len(found) < 2:
        raise ValueError("a network needs two or more channels, in one file or in several")
    return found


def run(arguments: Namespace) -> None:
    """Say which rhythm acts on which, given the others."""
    outputs = Outputs(arguments.plot, arguments.files)
    outputs.claim([arguments.output, arguments.plot])
    if arguments.output:
        check_table_name(arguments.output)
    signals = _signals(arguments, outputs)
    with progress_bar() as progress:
        results = {own.name: result_of(own, arguments.frequency_range, progress) for own in signals}
        progress("network", 1.0)
        found = ihte.network(results)
    links = [
        {"of": found.names[b], "on": found.names[a]}
        | {"p_value": or_none(found.p_values[a, b]), "strength": or_none(found.strengths[a, b])}
        for b, a in permutations(range(len(signals)), 2)
    ]
    doubts = [f"{name}: {text}" for name, own in results.items() for text in own.warnings]
    summary = {"links": links, "warnings": [*doubts, *found.warnings], "notes": notes_of(signals)}
    if arguments.output:
        write_summaries(links, arguments.output)
    if arguments.plot:
        ihte.plot(found, arguments.plot, title=one_line(arguments.file.name))
    if arguments.json:
        say(json.dumps({"names": found.names} | summary, indent=2))
        return
    say(f"{(found.p_values < SIGNIFICANT).sum()} of {len(links)} links have p < {SIGNIFICANT}")
    for link in (link for link in links if link["strength"]):
        size = f"{link['strength']:.2g} rad/s (p = {link['p_value']:.2g})"
        say("  " + one_line(f"{link['of']} acts on {link['on']}: {size}"))
    print_remarks(summary)
