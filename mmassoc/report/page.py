"""Sheets as HTML: a fragment for notebooks, and one self-contained page."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mmassoc.report.blocks import Sections, Sheet, Verbatim, printable
from mmassoc.report.sheets import presentation_of, title
from mmassoc.report.sheets.scenario import MOST_ROWS
from mmassoc.report.sheets.sites import Columns, SiteTables
from mmassoc.results.base import Result

if TYPE_CHECKING:
    from mmassoc.report.figures import Picture


def fragment(sheet: Sheet) -> str:
    return _templates().get_template("fragment.html.jinja").render(blocks=sheet)


def gallery(pngs: Mapping[str, bytes]) -> str:
    """A fragment that shows each picture under its name."""
    return _templates().get_template("gallery.html.jinja").render(pngs=pngs)


def page(result: Result, pictures: Sequence["Picture"]) -> str:
    presentation = presentation_of(result)
    details = presentation.details(result)
    folded: Sections = {picture.section: [] for picture in pictures if picture.section} | details
    stations = presentation.stations(result)
    return (
        _templates()
        .get_template("page.html.jinja")
        .render(
            title=title(result),
            verdict=presentation.verdict(result),
            body=(presentation.body or presentation.summary)(result),
            pictures=pictures,
            sections=folded,
            stations=stations,
            opening_table=stations and stations.opening(MOST_ROWS),
            station_data=stations and _station_data(stations, pictures),
            script=Markup(_script()),
            script_hash=base64.b64encode(hashlib.sha256(_script().encode()).digest()).decode(),
            version=result.version,
        )
    )


def _station_data(stations: SiteTables, pictures: Sequence["Picture"]) -> dict[str, Any]:
    """What the script is given. Columns are pairs, since JSON objects need not keep an order."""

    def pairs(columns: Columns) -> list[tuple[str, list[str]]]:
        return [(printable(name), list(map(printable, cells))) for name, cells in columns.items()]

    return {
        "names": pairs(stations.names),
        "pins": next((picture.pins for picture in pictures if picture.pins), []),
        "tables": [
            {"columns": pairs(table.columns), "order": table.order, "overloaded": table.overloaded}
            for table in stations.tables
        ],
    }


@cache
def _script() -> str:
    """The page's policy lets this script run, and no other."""
    return files("mmassoc.report").joinpath("templates/sites.js").read_text(encoding="utf-8")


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
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    # A browser folds the spaces that line up a column of estimates, but not figure spaces.
    environment.filters["aligned"] = lambda cell: re.sub(r"(?<= ) ", "\u2007", cell)
    return environment
