"""The command that shows what a scenario was understood to say."""

from typing import Any

from typer import Typer

import mmassoc
from mmassoc.cli.wiring import command
from mmassoc.results.base import Result

app = Typer()


@command(app, mmassoc.describe)
def describe(**shared: Any) -> Result:
    """Show how a scenario and its files were understood, before anything runs."""
    return mmassoc.describe(**shared)
