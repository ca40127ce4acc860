"""Results are the same wherever the work runs."""

import json
import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import mmassoc
from mmassoc.execution.cluster import dask_executor
from tests.networks import QUICK, QUICK_FLAGS
from tests.policies.test_plugins import SOUND


@pytest.mark.parametrize(
    "pool",
    [
        lambda: ThreadPoolExecutor(2),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "spawned processes"],
)
def test_any_executor(pool):
    class Dice(mmassoc.Policy):
        def start(self, network, rng):
            self.rng = rng

        def choose(self, queues, size):
            return self.rng.integers(len(queues))

    with pool() as executor:
        elsewhere = mmassoc.tournament("hall", ["whittle", Dice], executor=executor, **QUICK)
    assert elsewhere == mmassoc.tournament("hall", ["whittle", Dice], jobs=1, **QUICK)


def test_progress_runs_from_nothing_to_all():
    shares = []
    mmassoc.sweep("fig2a", {"minislots": [20, 30]}, progress=shares.append, jobs=2, **QUICK)
    assert shares == sorted(shares)
    assert shares[0] <= 0.5 < shares[-1] == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_a_dask_cluster_even_when_a_worker_is_killed(run, folder):
    (folder / "mine.py").write_text(SOUND)
    command = f"sweep --vary stations=2,3 --plugin mine.py {QUICK_FLAGS} --format json"
    local_only = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local_only) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        assert json.loads(run(f"{command} --scheduler {address}").stdout) == json.loads(
            run(command).stdout
        )

        drops = "tournament office --set seconds=0.2 --policies snr --drops 2 --replications 1"
        assert run(f"{drops} --scheduler {address}").stdout == run(f"{drops} --jobs 1").stdout

        victims, killed_at = list(client.run(os.getpid).values())[:1], []

        def kill_a_worker(share):
            if share > 0 and victims:
                os.kill(victims.pop(), signal.SIGKILL)
                killed_at.append(share)

        options = {"slots": 300_000, "replications": 32}
        with dask_executor(address) as executor:
            survived = mmassoc.tournament(executor=executor, progress=kill_a_worker, **options)
    assert killed_at[0] < 0.9
    assert survived == mmassoc.tournament(**options)


def cluster_in_this_process(workers):
    local_only = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **local_only)


def play_for_hours(cluster, progress, **options):
    with dask_executor(cluster.scheduler_address) as executor:
        options |= {"executor": executor, "progress": progress}
        mmassoc.tournament(slots=10**12, replications=2, **options)


@pytest.mark.parametrize("options", [{}, {"scenario": "office", "policies": "snr", "drops": 2}])
def test_ctrl_c_frees_the_dask_workers(options):
    with cluster_in_this_process(1) as cluster:
        busy = cluster.workers[0].active_keys
        with pytest.raises(KeyboardInterrupt):
            play_for_hours(
                cluster, lambda share: busy and signal.raise_signal(signal.SIGINT), **options
            )
        deadline = time.monotonic() + 20
        while busy and time.monotonic() < deadline:
            time.sleep(0.02)
        assert not busy


@pytest.mark.filterwarnings("ignore:.*no workers yet")
def test_a_lost_scheduler_is_named():
    with (
        cluster_in_this_process(0) as cluster,
        pytest.raises(mmassoc.RunError, match=f"at {cluster.scheduler_address} was lost"),
    ):
        play_for_hours(cluster, lambda share: cluster.close())


def test_an_unusable_address(run):
    assert "not a usable address" in run("tournament --scheduler nonsense://127.0.0.1:1", 2).stderr
