"""The commands that compute without simulating."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option, Typer

import mmassoc
from mmassoc.cli.wiring import command
from mmassoc.results.base import Result

app = Typer()


class IndexMethod(StrEnum):
    exact = "exact"
    iteration = "iteration"


@command(app, mmassoc.index)
def index(
    method: Annotated[IndexMethod, Option(help="Ours, or the paper's.")] = IndexMethod.exact,
    step_size: Annotated[
        float | None, Option(metavar="SIZE", help="Iteration: the step, 0.5 by default.")
    ] = None,
    grid_step: Annotated[
        int | None, Option(metavar="N", help="Iteration: solve every Nth queue, 5 by default.")
    ] = None,
    max_steps: Annotated[
        int | None, Option(metavar="N", help="Iteration: give up after N, a million by default.")
    ] = None,
    **shared: Any,
) -> Result:
    """Print or export each station's Whittle index."""
    return mmassoc.index(
        method=method.value, step_size=step_size, grid_step=grid_step, max_steps=max_steps, **shared
    )


@command(app, mmassoc.bound)
def bound(
    optimum: Annotated[bool, Option(help="Also solve a small network exactly.")] = True,
    **shared: Any,
) -> Result:
    """Show how cheap any policy could be: a lower bound, and the optimum."""
    return mmassoc.bound(optimum=optimum, **shared)
