"""The commands, in the order of `--help`. Each is a thin call of the Python API."""

from typing import Annotated

import typer

from mmassoc.cli.commands import answer, browse, describe, play, solve
from mmassoc.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # the boxed help gives switches a type, and squeezes the explanations
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for group in (play, answer, solve, describe, browse):
    app.add_typer(group.app)
    for command in group.app.registered_commands:
        command.short_help = command.callback.__doc__  # or else the list cuts it short


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mmassoc {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Whittle-index user association for millimetre-wave networks, and its rivals."""
