"""The commands that look at what exists: saved results, policies and scenarios."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Typer

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.display import FAILED_RUN, command_display
from mmassoc.cli.options import OutputFormat
from mmassoc.cli.wiring import run_verb
from mmassoc.inputs.bundled import bundled_text
from mmassoc.results.output import json_text
from mmassoc.results.scenarios import scenario_document

app = Typer()


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder made with --output.")],
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Redraw a folder's figures and report.html from its saved results."""
    with command_display() as display:
        display.show(mmassoc.redraw(folder), output_format, folder)


@app.command()
def policies(
    plugins: options.Plugins = None,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """List the policies on offer."""
    run_verb(mmassoc.list_policies, locals())


@app.command()
def scenarios(
    name: Annotated[
        str | None,
        Argument(
            help="Print this one's TOML, to start from.", autocompletion=options.scenario_names
        ),
    ] = None,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """List the bundled scenarios, or print one."""
    with command_display() as display:
        if name is None:
            display.show(mmassoc.list_scenarios(), output_format)
        elif output_format is OutputFormat.table:
            display.write(bundled_text(name))
        elif output_format is OutputFormat.json:
            display.write(json_text(scenario_document(mmassoc.load_scenario(name))))
        else:
            raise mmassoc.InputError(f"a scenario prints as TOML or json, not as {output_format}")


@app.command()
def check_policy(
    name: Annotated[str, Argument(help="A policy, with any parameters: mixed:weight=0.3.")],
    plugins: options.Plugins = None,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Check a policy against the contract that every policy must meet."""
    with command_display() as display:
        result = mmassoc.check_policy(name, plugins=plugins or ())
        display.show(result, output_format)
    if not result.passed:
        raise Exit(FAILED_RUN)
