"""The table of docs/background/bounds.md: `python -m bench.gaps [ROW...]`, some ten minutes."""

import math
import sys
import time

import mmassoc
from mmassoc.results.statistics import Estimate, paired_difference

SKEWED = {
    "size_weights": [size**-1.5 for size in range(1, 151)],
    "probability": 0.95,
    "minislots": 8,
}
BUNDLED = "fig2a fig2b fig3a fig3b fig4a fig5a fig5b table1 table2 street hall"
CASES = {name: (name, {}) for name in BUNDLED.split()} | {
    "skewed": ("fig2a", SKEWED),
    "two stations": ("fig2a", {"stations": 2}),
    "fig2a, delay": ("fig2a", {"objective": "delay"}),
}
ROOMY = {"buffer": 2000}  # the bounds are for policies that lose nothing
LONG = {"slots": 1_000_000, "replications": 40}
SHORT = {"slots": 25_000, "warmup": 1000, "replications": 20, "seed": 2, "jobs": 1}


def percent(estimate: Estimate) -> str:
    return f"{estimate.mean:.2%} ± {100 * estimate.half_width:.2f}"


def row(scenario: mmassoc.Scenario) -> list[str]:
    started = time.process_time()
    bound = mmassoc.bound(scenario, tight=True, optimum=False)
    seconds = time.process_time() - started
    long = mmassoc.tournament(scenario, "whittle,lagrangian", bound=True, tight=True, **LONG)
    assert all(policy.metrics["blocked"].mean == 0 for policy in long)

    # `lookahead` is called from Python, so a long run would take hours. Its difference from
    # `lagrangian` on the same random numbers is far less noisy than either figure.
    short = mmassoc.tournament(scenario, "lookahead,lagrangian", **SHORT)
    samples = [short[name].samples[bound.objective] for name in ("lookahead", "lagrangian")]
    change = paired_difference(*samples, 1).affine(1 / bound.lower_bound)
    known = long.gap("lagrangian")
    mean, spread = known.mean + change.mean, math.hypot(known.half_width, change.half_width)
    lookahead = Estimate(mean, (mean - spread, mean + spread))

    figures = [f"{bound.ordinary_bound:.5g}", f"{bound.lower_bound:.5g}", f"{seconds:.0f}"]
    return figures + [percent(gap) for gap in (long.gap("whittle"), known, lookahead)]


if __name__ == "__main__":
    print("| scenario | ordinary | tight | seconds | `whittle` | `lagrangian` | `lookahead` |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for title in sys.argv[1:] or CASES:
        name, keys = CASES[title]
        cells = row(mmassoc.load_scenario(name, keys | ROOMY))
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
