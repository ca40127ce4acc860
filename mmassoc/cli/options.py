"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmassoc.errors import InputError
from mmassoc.inputs.overrides import parse_value


class OutputFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    latex = "latex"


class IndexMethod(StrEnum):
    exact = "exact"
    iteration = "iteration"


Scenario = Annotated[str, Argument(help="A TOML file, or a name from `mmassoc scenarios`.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable."),
]
Format = Annotated[OutputFormat, Option("--format", help="What goes to stdout.")]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policies",
        metavar="A,B:KEY=VALUE",
        help="Who plays. By default the paper's six, and those in --plugin files.",
    ),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="A file that offers policies. Repeatable."),
]
Replications = Annotated[int, Option(metavar="N", help="Independent runs behind each interval.")]
Slots = Annotated[int | None, Option(metavar="N", help="Slots per run, warm-up included.")]
Warmup = Annotated[int | None, Option(metavar="N", help="Slots played before measuring.")]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random draw.")]
Bound = Annotated[bool, Option("--bound", help="Add each policy's gap to the lower bound.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Threads or processes. By default all usable cores.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Output = Annotated[
    Path | None, Option(metavar="DIR", help="Also write JSON, CSV, figures and report.html here.")
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Start afresh, replacing the experiment in --output.")
]


def assignments(flag: str, texts: list[str] | None) -> dict[str, str]:
    """KEY=VALUE options, split."""
    split: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {text!r}")
        if not value:
            raise InputError(f"{flag} {key}: the value is empty")
        if key in split:
            raise InputError(f"{flag} {key} is given twice")
        split[key] = value
    return split


def settings(texts: list[str] | None) -> dict[str, object]:
    return {key: parse_value(value) for key, value in assignments("--set", texts).items()}
