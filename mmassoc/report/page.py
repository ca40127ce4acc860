"""Sheets as HTML: a fragment for notebooks, and one self-contained page."""

import base64
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mmassoc.report.blocks import Sections, Sheet, Verbatim, printable
from mmassoc.report.sheets import PRESENTATIONS, title
from mmassoc.results.base import Result

if TYPE_CHECKING:
    from mmassoc.report.figures import Picture


def fragment(sheet: Sheet) -> str:
    return _templates().get_template("fragment.html.jinja").render(blocks=sheet)


def gallery(pngs: Mapping[str, bytes]) -> str:
    """A fragment that shows each picture under its name."""
    return _templates().get_template("gallery.html.jinja").render(pngs=pngs)


def page(result: Result, pictures: Sequence["Picture"]) -> str:
    presentation = PRESENTATIONS[result.kind]
    details = presentation.details(result)
    folded: Sections = {picture.section: [] for picture in pictures if picture.section} | details
    return (
        _templates()
        .get_template("page.html.jinja")
        .render(
            title=title(result),
            verdict=presentation.verdict(result),
            body=(presentation.body or presentation.summary)(result),
            pictures=pictures,
            sections=folded,
            version=result.version,
        )
    )


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("mmassoc.report"),
        autoescape=True,
        trim_blocks=True,
        undefined=StrictUndefined,
        # Markup, such as a macro's output, is a subclass of str and must pass unchanged.
        finalize=lambda value: printable(value) if type(value) in (str, Verbatim) else value,
    )
    environment.filters["base64"] = lambda content: Markup(base64.b64encode(content).decode())
    # A browser folds the spaces that line up a column of estimates, but not figure spaces.
    environment.filters["aligned"] = lambda cell: re.sub(r"(?<= ) ", "\u2007", cell)
    return environment
