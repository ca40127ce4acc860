"""The tournament beside its peers, on one core unless said otherwise."""

import math
import os
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import mmassoc
from bench import numba_peer, simpy_peer
from bench.measure import Finding, best_times, require_agreement
from mmassoc.engine._simulation import available_paths
from mmassoc.engine.slots._service import run_draws
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.policies.tables import score_table

SIX = ["whittle", "load", "snr", "throughput", "mixed", "random"]
SLOTS, REPLICATIONS, WARMUP = 250_000, 16, 1_000


def play(policies, jobs=1, replications=REPLICATIONS):
    """The public call, with its index tables, statistics and all."""
    return mmassoc.tournament(
        "fig2a", policies, slots=SLOTS, warmup=WARMUP, replications=replications, jobs=jobs
    )


def peers() -> Iterator[Finding]:
    reference = play(SIX)
    for name, peer, slots, policies, target in [
        ("Numba", numba_peer, 200_000, SIX, 30),
        ("SimPy", simpy_peer, 10_000, SIX, 1000),
        ("Numba", numba_peer, 600_000, SIX[:1], 10),
    ]:
        network = reference.scenario.network
        tables = [
            score_table(mmassoc.load_policy(policy), network)[0].T.copy() for policy in policies
        ]

        def rival(peer=peer, network=network, tables=tables, slots=slots):
            return [peer.play(network, table, slots, WARMUP) for table in tables]

        for policy, answers in zip(policies, rival(), strict=True):  # and the JIT warms up
            _check_answers(name, reference[policy], answers, slots)
        ours, theirs = best_times(partial(play, policies), rival, rounds=9)
        ours *= 1e9 / (len(policies) * SLOTS * REPLICATIONS)
        theirs *= 1e9 / (len(policies) * slots)
        yield Finding(
            f"{'six policies' if policies == SIX else 'one policy'} on fig2a, beside {name}",
            f"{ours:.1f} and {theirs:,.0f} ns for each slot and policy",
            theirs / ours,
            at_least=target,
        )


def _check_answers(peer, ours, answers, slots):
    for metric, answer in answers.items():
        samples = ours.samples[metric]
        noise = np.std(samples, ddof=1) * math.sqrt(SLOTS / (slots - WARMUP) + 1 / REPLICATIONS)
        resolution = {"delay_p": 3, "throughput_p": 2e-3, "blocked": 1e-4}.get(
            metric.rstrip("0123456789"), 0
        )
        what = f"{peer}, {ours.name}, {metric}"
        require_agreement(what, ours.metrics[metric].mean, answer, 5 * noise + resolution)


def paths() -> Iterator[Finding]:
    def portable():
        with mock.patch.dict(os.environ, MMASSOC_PORTABLE="1"):
            return play(SIX)

    if not portable() == play(SIX) == play(SIX, jobs=2):
        raise SystemExit("the paths or the thread counts disagree")
    plan = SlotPlan(mmassoc.load_scenario("fig2a", {"slots": SLOTS * REPLICATIONS}))
    one, plain, draws = best_times(partial(play, SIX), portable, partial(run_draws, plan), rounds=9)
    per_slot = 1e9 / (6 * SLOTS * REPLICATIONS)
    # One thread catches a quiet spell more often than two do, so best times would flatter it.
    pairs = [
        best_times(*(partial(play, SIX, jobs, 64) for jobs in (1, 2)), rounds=1) for _ in range(11)
    ]
    gains = sorted(single / double for single, double in pairs)
    figures = f"the median of 11 pairs, from {gains[0]:.2f} to {gains[-1]:.2f}"
    yield Finding("two threads beside one", figures, gains[5], at_least=1.8)
    yield Finding(
        f"six policies in portable C, beside this processor's {available_paths()[-1]}",
        f"{plain * per_slot:.1f} and {one * per_slot:.1f} ns for each slot and policy",
        one / plain,
    )
    yield Finding("the random draws alone", f"{draws / one:.0%} of the six policies' time")


class ShortestQueue(mmassoc.Policy):
    def choose(self, queues, size):
        return min(range(len(queues)), key=queues.__getitem__)


def callbacks() -> Iterator[Finding]:
    calls = []

    class Recorder(ShortestQueue):
        def choose(self, queues, size):
            calls.append((queues, size))
            return super().choose(queues, size)

    def bare_loop():
        choose = ShortestQueue().choose
        for queues, size in calls:
            choose(queues, size)

    mmassoc.tournament("fig2a", [Recorder], replications=100, jobs=1)
    run = partial(mmassoc.tournament, "fig2a", [ShortestQueue], replications=100)
    bare, alone, spread = best_times(bare_loop, partial(run, jobs=1), run, rounds=3)
    for work, seconds in [("one job", alone), ("all cores, with start-up", spread)]:
        figures = f"{seconds:.2f} and {bare:.2f} s for {len(calls):,} calls"
        yield Finding(
            f"a Python policy, beside calling it in a bare loop ({work})",
            figures,
            seconds / bare,
            at_most=2,
        )


def start_up() -> Iterator[Finding]:
    script = Path(sysconfig.get_path("scripts"), "mmassoc")
    # An installed package starts from byte code, so a checkout must be allowed to as well.
    caching = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL, env=caching)
    ours, numpy = best_times(
        partial(run, [script, "tournament", "--policies", "whittle,load,mixed"]),
        partial(run, [sys.executable, "-c", "import numpy"]),
        rounds=9,
    )
    figures = f"{ours:.2f} and {numpy:.2f} s"
    yield Finding("the README's command, beside `import numpy`", figures, ours / numpy, at_most=3.5)
