"""The command line: parse, call the library, render."""

from mmassoc.cli.commands import app


def main() -> None:
    app(prog_name="mmassoc")
