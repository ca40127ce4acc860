"""Metrics as table cells and headings, in the units that the scenario has."""

from collections.abc import Sequence

from mmassoc.model import Scenario
from mmassoc.model.physical import delay_unit
from mmassoc.report.blocks import aligned, amount, estimates, percentage
from mmassoc.results.blocking import NOTABLE_BLOCKING, UNPRINTED_BLOCKING
from mmassoc.results.metrics import METRICS
from mmassoc.results.statistics import Estimate
from mmassoc.results.tournament import PolicyResult, is_below_bound

NOTHING = Estimate(None, None)
BELOW_BOUND = "see below"


def measured(policy: PolicyResult, metric: str) -> Estimate:
    """Empty for a metric that the scenario lacks, or that an older release did not measure."""
    return policy.metrics.get(metric, NOTHING)


def notable_blocking(policy: PolicyResult) -> float:
    """The share of packets turned away, or 0 if it is too small to bend the other metrics."""
    share = policy.metrics["blocked"].mean or 0
    return share if share > NOTABLE_BLOCKING else 0


def cells(
    policies: Sequence[PolicyResult | None], metric: str, unstable: str = "{}", ranked: bool = False
) -> list[str]:
    """A column. An unstable policy gets a rough figure, in the template `unstable`.

    That may also say in how many `{drops}` it is so. A trace of blocking shows as 0.00%,
    unless the policies are `ranked` by it.
    """
    is_share = METRICS[metric].is_share
    settled = [NOTHING if not p or p.unstable else measured(p, metric) for p in policies]
    column = amounts(settled, is_share, UNPRINTED_BLOCKING if is_share and not ranked else 0)
    for row, policy in enumerate(policies):
        if policy and policy.unstable and (mean := measured(policy, metric).mean) is not None:
            rough = f"~{percentage(mean) if is_share else amount(mean, 2)}"
            column[row] = unstable.format(rough, drops=unstable_in(policy))
    return column


def unstable_in(policy: PolicyResult) -> str:
    """Such as "in 4 of 10", for a policy that is unstable in some drops."""
    return f"in {len(policy.unstable_drops):,} of {len(policy.samples['cost']):,}"


def gap_cells(gaps: Sequence[Estimate]) -> list[str]:
    """A gap that is clearly negative is a fault of the run, and so is not given as a figure."""
    texts = estimates([NOTHING if is_below_bound(gap) else gap for gap in gaps], percent=True)
    return [
        BELOW_BOUND if is_below_bound(gap) else text for gap, text in zip(gaps, texts, strict=True)
    ]


def amounts(column: Sequence[Estimate], percent: bool = False, negligible: float = 0) -> list[str]:
    """As `estimates`, for what cannot be negative. Where ± would leave the range, the ends show."""
    texts = estimates(column, percent, negligible)
    for row, value in enumerate(column):
        if value.mean is None or value.ci95 is None:
            continue
        figure, _, margin = texts[row].partition(" ± ")
        (low, high), half_width = value.ci95, value.half_width or 0
        is_cut = value.mean < half_width or (high == 1 and value.mean + half_width > 1 + 1e-12)
        if is_cut and float(margin):
            decimals = len(figure.removesuffix("%").partition(".")[2])
            style, scale = ".1e" if "e" in figure else f".{decimals}f", 100 if percent else 1
            ends = (f"{scale * end:{style}}" if end else "0" for end in (low, high))
            texts[row] = f"{figure} ({' to '.join(ends)})"
    return aligned(texts)


def heading(metric: str) -> str:
    """What stands over a column."""
    about = METRICS[metric]
    if metric == "cost":
        return "cost per slot"
    return about.title if about.is_share else f"{about.title} ({about.unit})"


def with_unit(figure: str, metric: str) -> str:
    """As it stands in a sentence."""
    about, figure = METRICS[metric], " ".join(figure.split())
    return figure if about.is_share or metric == "fairness" else f"{figure} {about.unit}"


def objective_figure(value: float, scenario: Scenario) -> float:
    """A bound or an optimum, in the unit of `default_ranking(scenario)`."""
    return value * delay_unit(scenario).factor if scenario.network.objective == "delay" else value


def shows_planning_metrics(scenario: Scenario) -> bool:
    """Whether tables and charts add what a planner asks for: utilisation and the slowest users.

    The paper's networks keep to the paper's metrics.
    """
    return scenario.network.has_links
