"""`ihte response`."""

import json
from argparse import Namespace

import numpy as np

import ihte
from ihte._checks import Floats
from ihte._commands.faults import say
from ihte._commands.outputs import Outputs
from ihte._commands.rhythms import result_of
from ihte._commands.shared import chosen_channels, loaded, notes_of, print_remarks, progress_bar
from ihte._files.export import check_table_name, write_columns
from ihte._files.signal import Signal
from ihte._held import integrals
from ihte._wording import one_line

# The curve is written at so many phases.
_POINTS = 64


def _at_samples(stimulus: Signal, t: Floats) -> Floats:
    """Its mean from each time to the next, so that no short pulse is lost at another rate."""
    if np.array_equal(stimulus.t, t):
        return stimulus.x
    edges = np.append(t, 2 * t[-1] - t[-2])
    total, known = (
        integrals(own, stimulus.t, edges)
        for own in (np.nan_to_num(stimulus.x), np.isfinite(stimulus.x))
    )
    return np.asarray(total / np.where(known > 0, known, np.nan))


def run(arguments: Namespace) -> None:
    """Say how a stimulus shifts the phase of a rhythm in the same file."""
    outputs = Outputs(arguments.plot, arguments.files)
    outputs.claim([arguments.output, arguments.plot])
    if arguments.output:
        check_table_name(arguments.output)
    channels, (driver,), notes = chosen_channels(
        arguments, [arguments.channel], outputs, "stimulus"
    )
    signal, stimulus = loaded(arguments, [channels[0], driver], notes)
    with progress_bar() as progress:
        result = result_of(signal, arguments.frequency_range, progress)
        progress("response", 1.0)
        found = ihte.phase_response(result, _at_samples(stimulus, signal.t))
    angles = 2 * np.pi * np.arange(_POINTS) / _POINTS
    table = {"phase": angles, "response": found.curve(angles)}
    table["standard_error"] = found.standard_error(angles)
    title = one_line(f"{arguments.file.name}: what {stimulus.name} does to {signal.name}")
    summary = {
        "file": str(arguments.file),
        "channel": signal.name,
        "stimulus": stimulus.name,
        "p_value": found.p_value,
        "order": found.order,
        **{name: values.tolist() for name, values in table.items()},
        "warnings": [*result.warnings, *found.warnings],
        "notes": [*notes_of([signal, stimulus]), *result.notes],
    }
    if arguments.output:
        write_columns(table, arguments.output)
    if arguments.plot:
        ihte.plot(found, arguments.plot, title=title)
    if arguments.json:
        say(json.dumps(summary, indent=2))
        return
    say(f"{title} (p = {found.p_value:.2g})")
    for word, k in (
        ("highest", np.argmax(table["response"])),
        ("lowest", np.argmin(table["response"])),
    ):
        phase, size, error = (values[k] for values in table.values())
        say(f"  {word} at the phase {phase:.1f}: {size:.3g} ± {error:.2g} rad for stimulus × s")
    print_remarks(summary)
