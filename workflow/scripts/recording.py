"""Run the command on one channel, joint set or pair of a file, or record why that failed."""

import json
import subprocess
import textwrap
from pathlib import Path

from flow import job
from flow.planning.extents import command
from flow.tables import write_json

(folder, picture), path = job.outputs, Path(job.params["path"])
folder.mkdir(parents=True, exist_ok=True)
chosen = {key: job.params[key] for key in ("channel", "channels") if job.params.get(key)}
channel = " + ".join(chosen["channels"]) if "channels" in chosen else chosen.get("channel")
options, pair = (
    job.params["options"] | chosen | {"plot": picture, "summary": folder / "summary.csv"},
    job.params.get("combine") == "pairs",
)
if not pair:
    options |= {"output": folder / "phase.csv", "cycles": folder / "cycles.csv"}
    options |= {"save": folder / "result.npz"}
for stale in (picture, folder / "summary.csv"):
    stale.unlink(missing_ok=True)
line = command("coupling" if pair else "demodulate", path, options)
done = subprocess.run(line, capture_output=True, text=True)

summary = {
    "name": folder.name,
    "file": str(path),
    "channel": channel,
    "status": "ok",
    "problem": "",
}
if done.stdout:
    summary |= json.loads(done.stdout)
if done.returncode:
    said = (done.stderr.splitlines() or ["it was killed, perhaps for lack of memory"])[-1]
    problem = summary["problem"] or said.removeprefix(f"ihte: {path}: ")
    summary |= {"status": "failed", "problem": problem}
if not picture.exists():
    from flow import style

    figure = style.new_figure(8, 2)
    text = textwrap.fill(f"{path.name}: {summary['problem']}"[:500], 110)
    figure.text(0.02, 0.5, text, va="center", parse_math=False)
    style.save(figure, [picture])
write_json(folder / "summary.json", summary, indent=1)
