"""Jobs behave the same whether they are forked from the server or run by themselves."""

import os
import subprocess
import sys
import time

import pytest

from reference import ROOT

pytestmark = pytest.mark.xdist_group("launch")
HOST = """
import os, sys
from flow.launch import server
server.start(True)
print(os.environ[server.ADDRESS], flush=True)
sys.stdin.read()
"""
JOB = """
import os, signal, sys
forked = "numba" in sys.modules
print(sys.argv[1], sys.stdin.read(), os.environ["WORD"], os.listdir(), forked, flush=True)
if sys.argv[1] == "raise":
    raise ValueError("the cause")
if sys.argv[1] == "kill":
    os.kill(os.getpid(), signal.SIGKILL)
"""


def host():
    line, pipes = [sys.executable, "-c", HOST], dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    return subprocess.Popen(line, cwd=ROOT, env={"PYTHONPATH": "workflow"}, text=True, **pipes)


@pytest.fixture(scope="module")
def address():
    with host() as process:
        yield process.stdout.readline().strip()


def run(folder, address, action):
    (folder / "job.py").write_text(JOB)
    line = [sys.executable, "-IS", ROOT / "workflow/flow/launch/client.py", "job.py", action]
    env = {"IHTE_SERVER": address, "WORD": "word"}
    return subprocess.run(line, cwd=folder, env=env, input="in", capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the server runs on Linux only")
@pytest.mark.parametrize("forked", [True, False])
@pytest.mark.parametrize(("action", "said"), [("pass", ""), ("raise", "the cause"), ("kill", "")])
def test_a_job_has_its_clients_files_and_status(tmp_path, address, forked, action, said):
    done = run(tmp_path, address if forked else str(tmp_path / "gone"), action)
    assert done.stdout == f"{action} in word ['job.py'] {forked}\n"
    assert (done.returncode == 0) == (action == "pass") and said in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the server runs on Linux only")
def test_the_server_ends_with_a_killed_run():
    with host() as process:
        path = process.stdout.readline().strip()
        process.kill()
    for _ in range(1200):
        if not os.path.exists(path):
            return
        time.sleep(0.05)
    pytest.fail("the server is still there")
