"""What each kind of result says. The terminal, LaTeX and HTML all render these same sheets."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from mmassoc.report.blocks import Sections, Sheet
from mmassoc.results.base import Result

if TYPE_CHECKING:
    from mmassoc.report.sheets.sites import SiteTables

# By kind of result, the module that has its `PRESENTATION`.
_MODULES = {
    "bound": "bound",
    "capacity": "capacity",
    "check-policy": "contract",
    "describe": "description",
    "export": "export",
    "index": "index",
    "listing": "listing",
    "reproduce": "reproduction",
    "sweep": "sweep",
    "tournament": "tournament",
    "tune": "tuning",
}


def _scenario_name(result: Result) -> str | None:
    scenario = getattr(result, "scenario", None)
    return scenario.name if scenario else None


@dataclass(frozen=True)
class Presentation:
    """A page shows the title, the verdict, the main charts, the body, other charts, the details.

    Attributes:
        title: The page's heading, before its subject.
        summary: What fits a terminal. LaTeX and notebooks show it too.
        verdict: The answer, in a sentence or two.
        body: What stands open on the page, if not the summary.
        details: What the page folds away.
        stations: The tables that the page sorts, and that its maps show a row of.
        subject: What the result is about, if it has a name.
    """

    title: str
    summary: Callable[[Any], Sheet]
    verdict: Callable[[Any], str] = lambda result: ""
    body: Callable[[Any], Sheet] | None = None
    details: Callable[[Any], Sections] = lambda result: {}
    stations: Callable[[Any], "SiteTables | None"] = lambda result: None
    subject: Callable[[Any], str | None] = _scenario_name


def presentation_of(result: Result) -> Presentation:
    return cast(Presentation, import_module(f"{__name__}.{_MODULES[result.kind]}").PRESENTATION)


def title(result: Result) -> str:
    """Such as "Tournament: city"."""
    presentation = presentation_of(result)
    subject = presentation.subject(result)
    return presentation.title if subject is None else f"{presentation.title}: {subject}"


def sheet(result: Result) -> Sheet:
    """What fits a terminal."""
    return presentation_of(result).summary(result)
