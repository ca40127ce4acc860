"""The commands that compute without simulating."""

from enum import StrEnum
from typing import Annotated

from typer import Option, Typer

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.options import OutputFormat
from mmassoc.cli.wiring import run_verb
from mmassoc.inputs.bundled import DEFAULT_SCENARIO

app = Typer()


class IndexMethod(StrEnum):
    exact = "exact"
    iteration = "iteration"


@app.command()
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
    scenario: options.Scenario = DEFAULT_SCENARIO,
    settings: options.Settings = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Print or export each station's Whittle index."""
    run_verb(mmassoc.index, locals())


@app.command()
def export(
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What to export, such as priced, or a tuned-policy.json.",
            autocompletion=options.policy_lists,
        ),
    ] = None,
    scenario: options.Scenario = DEFAULT_SCENARIO,
    plugins: options.Plugins = None,
    settings: options.Settings = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Take a policy out as tables for a controller."""
    run_verb(mmassoc.export, locals())


@app.command()
def bound(
    optimum: Annotated[bool, Option(help="Also solve a small network exactly.")] = True,
    scenario: options.Scenario = DEFAULT_SCENARIO,
    settings: options.Settings = None,
    tight: options.Tight = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Show how cheap any policy could be: a lower bound, and the optimum."""
    run_verb(mmassoc.bound, locals())
