"""Solvers keep to the run's jobs, and leave the caller's BLAS as it was."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

import mmassoc
from mmassoc import Scenario
from mmassoc.machine import allowed_jobs
from mmassoc.solvers.threads import one_blas_thread
from mmassoc.solvers.whittle import _sweep
from tests.networks import link_network


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_index_takes_no_more_threads_than_jobs(monkeypatch, jobs):
    threads, sweep, outside = set(), _sweep.unit_index, allowed_jobs()

    def watched(*arguments):
        threads.add(threading.current_thread())
        return sweep(*arguments)

    monkeypatch.setattr(_sweep, "unit_index", watched)
    mmassoc.tournament(Scenario(link_network(), slots=100, warmup=0), "whittle", jobs=jobs)
    assert 1 <= len(threads) <= jobs
    assert (threading.current_thread() in threads) == (jobs == 1)
    assert allowed_jobs() == outside


def test_overlapping_solvers_stay_on_one_thread_until_the_last_has_left():
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        before = blas_threads()
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == before
