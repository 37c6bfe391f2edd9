"""Demodulate one channel of one file, or record why not."""

import json
import textwrap
from pathlib import Path

from matplotlib.figure import Figure

import ihte
from flow.logs import log_to
from flow.tables import write_json
from ihte._files.summary import summarise
from ihte._files.writing import atomic, write_cycles, write_phase
from ihte._wording import one_line

log_to(snakemake.log[0])

job = json.loads(snakemake.params.job)
folder, path, options = Path(snakemake.output.folder), Path(job["path"]), job["options"]
frequency_range = options.pop("frequency_range", None)
summary = {
    "name": folder.name,
    "file": str(path),
    "channel": job["channel"],
    "status": "ok",
    "problem": "",
}
folder.mkdir(parents=True, exist_ok=True)
try:
    signal = ihte.read(path, job["channel"], **options)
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
        "channel": signal.name,
        **summarise(result),
        "notes": list(signal.notes),
    }
    write_phase(result, folder / "phase.csv")
    write_cycles(result, folder / "cycles.csv")
    ihte.save(result, folder / "result.npz")
    ihte.plot(
        result, snakemake.output.figure, title=one_line(f"{path.name}, channel {signal.name}")
    )
write_json(folder / "summary.json", summary, indent=1)
