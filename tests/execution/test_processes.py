"""What a run does to the processes and streams around it."""

import json
import subprocess
import sys
import time

import psutil
import pytest

from tests.networks import QUICK_FLAGS
from tests.policies.test_plugins import SOUND

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Linux's libc and kernel")


def tournament_command(folder, statement, jobs):
    source = SOUND.replace("return self.station", f"{statement}; return 0")
    (folder / "mine.py").write_text(f"import ctypes, os\n{source}")
    flags = f"--plugin mine.py --policies mine --jobs {jobs} {QUICK_FLAGS} --format json"
    return [sys.executable, "-m", "mmassoc", "tournament", *flags.split()]


def test_what_c_prints_goes_to_stderr(folder):
    command = tournament_command(folder, "ctypes.CDLL(None).puts(b'from C')", 1)
    done = subprocess.run(command, capture_output=True, check=True)
    assert json.loads(done.stdout)["kind"] == "tournament"
    assert b"from C" in done.stderr


def test_a_worker_stuck_in_c_has_printed_to_stderr_and_dies_with_its_parent(folder):
    # PyDLL keeps the interpreter's lock, so no thread of the worker can step in.
    stuck = "ctypes.CDLL(None).puts(b'%d' % os.getpid()); ctypes.PyDLL(None).sleep(60)"
    with subprocess.Popen(tournament_command(folder, stuck, 2), stderr=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stderr.readline()))
        parent.kill()
    deadline = time.monotonic() + 20
    while is_alive(worker) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_alive(worker)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_memory_check_knows_ulimit(folder):
    (folder / "large.toml").write_text(
        "minislots = 1\nbuffer = 1000000\n[arrivals]\nprobability = 0.5\nmax_size = 1\n"
        + "[[stations]]\nrate = 0.5\n" * 300
    )
    command = 'ulimit -v 3000000; OPENBLAS_NUM_THREADS=1 "$0" -m mmassoc tournament large.toml "$@"'
    done = subprocess.run(
        ["bash", "-c", command, sys.executable, "--policies=load"], capture_output=True, check=False
    )
    assert done.returncode == 2
    assert b"ulimit -v" in done.stderr
