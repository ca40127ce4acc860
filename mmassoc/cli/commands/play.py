"""The commands that simulate."""

from typing import Annotated, Any

from typer import Option, Typer

import mmassoc
from mmassoc.cli.options import assignments
from mmassoc.cli.wiring import command
from mmassoc.results.base import Result

app = Typer()


@command(app, mmassoc.tournament)
def tournament(**shared: Any) -> Result:
    """Rank policies on the same random draws, with 95% intervals."""
    return mmassoc.tournament(**shared)


@command(app, mmassoc.sweep)
def sweep(
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help="A scenario key, POLICY:PARAMETER or `scenario`, with values as 1,2,3 or as "
            "START:STOP:STEP, ends included. Repeatable.",
        ),
    ],
    **shared: Any,
) -> Result:
    """Play a tournament at each point of a grid. With --output, it resumes."""
    return mmassoc.sweep(vary=assignments("--vary", vary), **shared)


@command(app, mmassoc.reproduce)
def reproduce(**shared: Any) -> Result:
    """Rerun every experiment in the paper, and check its tables and claims."""
    return mmassoc.reproduce(**shared)
