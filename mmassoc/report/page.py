"""Sheets as HTML: a fragment for notebooks, and one self-contained page."""

import base64
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mmassoc.report.blocks import Grid, Sheet, printable
from mmassoc.report.sheets import full_sheet
from mmassoc.results.base import Result

if TYPE_CHECKING:
    from mmassoc.report.figures import Picture

_TITLES = {"index": "Whittle index", "reproduce": "The paper, reproduced", "bound": "Lower bound"}


def fragment(sheet: Sheet) -> str:
    return _templates().get_template("fragment.html.jinja").render(blocks=sheet)


def page(result: Result, pictures: Sequence["Picture"]) -> str:
    blocks: Sheet = []
    sections: dict[str, list[Grid]] = {}
    for block in full_sheet(result):
        if isinstance(block, Grid) and block.section:
            sections.setdefault(block.section, []).append(block)
        else:
            blocks.append(block)
    return (
        _templates()
        .get_template("page.html.jinja")
        .render(
            title=_TITLES.get(result.kind, result.kind.capitalize()),
            blocks=blocks,
            pictures=pictures,
            sections=sections,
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
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: Markup(base64.b64encode(content).decode())
    return environment
