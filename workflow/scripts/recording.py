"""Demodulate one channel of one file with the command, or record why not."""

import json
import subprocess
import textwrap
from pathlib import Path

from flow import job
from flow.planning.extents import command
from flow.tables import write_json

(folder, picture), path, channel = job.outputs, Path(job.params["path"]), job.params["channel"]
folder.mkdir(parents=True, exist_ok=True)
options = job.params["options"] | ({} if channel is None else {"channel": channel})
options |= {"output": folder / "phase.csv", "cycles": folder / "cycles.csv"}
options |= {"save": folder / "result.npz", "plot": picture}
done = subprocess.run(command("demodulate", path, options), capture_output=True, text=True)

summary = {
    "name": folder.name,
    "file": str(path),
    "channel": channel,
    "status": "ok",
    "problem": "",
}
if done.returncode == 0:
    summary |= json.loads(done.stdout)
else:
    from flow import style

    said = (done.stderr.splitlines() or ["it was killed, perhaps for lack of memory"])[-1]
    summary |= {"status": "failed", "problem": said.removeprefix(f"ihte: {path}: ")}
    figure = style.new_figure(8, 2)
    text = textwrap.fill(f"{path.name}: {summary['problem']}"[:500], 110)
    figure.text(0.02, 0.5, text, va="center", parse_math=False)
    style.save(figure, [picture])
write_json(folder / "summary.json", summary, indent=1)
