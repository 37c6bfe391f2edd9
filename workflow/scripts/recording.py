"""Demodulate one channel of one file, or record why not."""

import json
import textwrap
from pathlib import Path

from matplotlib.figure import Figure

import ihte
from flow.logs import log_to
from flow.tables import write_json
from ihte._cli import one_line
from ihte._files.channel import Hints
from ihte._files.reading import choose_channel, load_signal, open_recording
from ihte._files.summary import summarise
from ihte._files.writing import atomic, write_cycles, write_phase

log_to(snakemake.log[0])

job = json.loads(snakemake.params.job)
folder, path, options = Path(snakemake.output.folder), Path(job["path"]), job["options"]
start, stop, frequency_range = (
    options.pop(key, None) for key in ("start", "stop", "frequency_range")
)
summary = {
    "name": folder.name,
    "file": str(path),
    "channel": job["channel"],
    "status": "ok",
    "problem": "",
}
folder.mkdir(parents=True, exist_ok=True)
try:
    contents = open_recording(path, Hints(**options))
    channel = choose_channel(contents.channels, job["channel"])
    signal = load_signal(channel, Hints(**options), start, stop)
    result = ihte.demodulate(signal.x, t=signal.t, frequency_range=frequency_range)
except (ValueError, OSError, MemoryError) as error:
    summary |= {"status": "failed", "problem": one_line(str(error) or "out of memory")}
    figure = Figure(figsize=(8, 2))
    figure.text(
        0.02,
        0.5,
        textwrap.fill(f"{path.name}: {summary['problem']}"[:500], 90),
        va="center",
        parse_math=False,
    )
    with atomic(snakemake.output.figure) as stream:
        figure.savefig(stream, format="png")
else:
    summary |= {
        "channel": channel.name,
        **summarise(result),
        "notes": contents.notes + signal.notes,
    }
    write_phase(result, folder / "phase.csv")
    write_cycles(result, folder / "cycles.csv")
    ihte.save(result, folder / "result.npz")
    ihte.plot(
        result, snakemake.output.figure, title=one_line(f"{path.name}, channel {channel.name}")
    )
write_json(folder / "summary.json", summary, indent=1)
