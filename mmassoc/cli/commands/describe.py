"""The command that shows what a scenario was understood to say."""

from typer import Typer

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.options import OutputFormat
from mmassoc.cli.wiring import run_verb
from mmassoc.inputs.bundled import DEFAULT_SCENARIO

app = Typer()


@app.command()
def describe(
    scenario: options.Scenario = DEFAULT_SCENARIO,
    settings: options.Settings = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Show how a scenario and its files were understood, before anything runs."""
    run_verb(mmassoc.describe, locals())
