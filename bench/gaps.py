"""The tables of docs/background/bounds.md: `python -m bench.gaps`. Results, not timings."""

import time

import mmassoc

SKEWED = {
    "size_weights": [size**-1.5 for size in range(1, 151)],
    "probability": 0.95,
    "minislots": 8,
}
TWO = {"stations": 2, "buffer": 2000}
LONG = {"slots": 1_000_000, "replications": 20}


def percent(estimate) -> str:
    return (
        "-" if estimate.mean is None else f"{estimate.mean:.2%} ± {100 * estimate.half_width:.2f}"
    )


def gaps() -> None:
    cases = {row["name"]: (row["name"], {}) for row in mmassoc.list_scenarios().rows()}
    print("| scenario | bound | seconds | whittle above it | lagrangian above it | paired saving |")
    print("|---|--:|--:|--:|--:|--:|")
    for title, (name, keys) in (cases | {"skewed sizes": ("fig2a", SKEWED)}).items():
        started = time.perf_counter()
        bound = mmassoc.bound(name, settings=keys, optimum=False).lower_bound
        seconds = time.perf_counter() - started
        result = mmassoc.tournament(name, "whittle,lagrangian", settings=keys, bound=True, **LONG)
        [pair], whittle = result.head_to_head, result["whittle"].metrics["cost"].mean
        saving = pair.difference.affine((1 if pair.first == "whittle" else -1) / whittle)
        cells = map(percent, [result.gap("whittle"), result.gap("lagrangian"), saving])
        print(f"| {title} | {bound:.5g} | {seconds:.1f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    gaps()
    print(mmassoc.bound(settings=TWO))
    print(mmassoc.tournament(policies="optimal,lagrangian,whittle", settings=TWO, **LONG))
