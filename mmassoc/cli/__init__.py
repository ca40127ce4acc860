"""The command line: parse, call the library, render."""

from mmassoc.cli.commands import app
from mmassoc.cli.display import reserve_stdout


def main() -> None:
    reserve_stdout()
    app(prog_name="mmassoc")
