"""What the results were made from."""

import hashlib
import json
import platform
from pathlib import Path

import ihte
from flow import digests
from flow.logs import log_to
from flow.tables import write_json

log_to(snakemake.log[0])

PACKAGES = (
    "snakemake",
    "numpy",
    "scipy",
    "numba",
    "llvmlite",
    "matplotlib",
    "pandas",
    *digests.PEERS.values(),
)


def sha256(path: str) -> str:
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


record = {
    "format_version": 1,
    "versions": {"ihte": ihte.__version__, "python": platform.python_version()}
    | {name: digests.version(name) for name in PACKAGES},
    "platform": f"{platform.system()} {platform.machine()}",
    "config": json.loads(snakemake.params.settings),
    "sources": digests.file_hashes(*digests.ALL_SOURCES),
    "recordings": {
        name: sha256(name)
        for files in json.loads(snakemake.params.recordings)
        for name, *_ in files
    },
    "tables": {name: sha256(name) for name in snakemake.input.tables},
}
write_json(snakemake.output[0], record, indent=1)
