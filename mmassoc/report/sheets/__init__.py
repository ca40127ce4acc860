"""What each kind of result says. The terminal, LaTeX and HTML all render these same sheets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mmassoc.report.blocks import Sections, Sheet
from mmassoc.report.sheets import (
    bound,
    capacity,
    description,
    export,
    index,
    reproduction,
    sites,
    small,
    sweep,
    tournament,
    tuning,
)
from mmassoc.results.base import Result
from mmassoc.results.sweep import SweepResult
from mmassoc.results.tuning import TuningResult


@dataclass(frozen=True)
class Presentation:
    """A page shows the title, the verdict, the main charts, the body, other charts, the details.

    Attributes:
        title: The page's heading, before the scenario's name.
        summary: What fits a terminal. LaTeX and notebooks show it too.
        verdict: The answer, in a sentence or two.
        body: What stands open on the page, if not the summary.
        details: What the page folds away.
        stations: The tables that the page sorts, and that its maps show a row of.
    """

    title: str
    summary: Callable[[Any], Sheet]
    verdict: Callable[[Any], str] = lambda result: ""
    body: Callable[[Any], Sheet] | None = None
    details: Callable[[Any], Sections] = lambda result: {}
    stations: Callable[[Any], sites.SiteTables | None] = lambda result: None


PRESENTATIONS = {
    "tournament": Presentation(
        "Tournament",
        tournament.summary,
        tournament.verdict,
        tournament.body,
        tournament.details,
        sites.of_tournament,
    ),
    "sweep": Presentation("Sweep", sweep.summary, sweep.verdict, sweep.body, sweep.details),
    "reproduce": Presentation(
        "The paper, reproduced",
        reproduction.summary,
        reproduction.verdict,
        details=reproduction.details,
    ),
    "capacity": Presentation(
        "Capacity", capacity.summary, capacity.verdict, capacity.body, capacity.details
    ),
    "tune": Presentation(
        "Tuning", tuning.summary, tuning.verdict, tuning.body, tuning.details, sites.of_tuning
    ),
    "index": Presentation("Whittle index", index.summary, index.verdict, index.body, index.details),
    "export": Presentation(
        "Exported policy", export.summary, export.verdict, export.body, export.details
    ),
    "bound": Presentation("Lower bound", bound.summary),
    "check-policy": Presentation("Policy check", small.contract),
    "describe": Presentation(
        "Description",
        description.summary,
        description.verdict,
        description.body,
        description.details,
        sites.of_description,
    ),
    "listing": Presentation("Listing", small.listing),
}


def title(result: Result) -> str:
    """Such as "Tournament: city"."""
    kind = PRESENTATIONS[result.kind].title
    if isinstance(result, SweepResult):
        return f"{kind}: {sweep.subject(result)}"
    played = result.validation if isinstance(result, TuningResult) else result
    scenario = getattr(played, "scenario", None)
    return f"{kind}: {scenario.name}" if scenario else kind


def sheet(result: Result) -> Sheet:
    """What fits a terminal."""
    return PRESENTATIONS[result.kind].summary(result)
