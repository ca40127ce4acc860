"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mmassoc
from mmassoc.errors import InputError
from mmassoc.experiments.steps.options import (
    DEFAULT_CAPACITY_REPLICATIONS,
    DEFAULT_REPLICATIONS,
    DefaultReplications,
)
from mmassoc.experiments.steps.precision import DEFAULT_CAP
from mmassoc.inputs.bundled import bundled_paths
from mmassoc.inputs.overrides import parse_value
from mmassoc.results.metrics import METRICS


class OutputFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    latex = "latex"


def scenario_names(incomplete: str) -> list[str]:
    """For shell completion. With none to offer, a shell completes file names."""
    return [name for name in bundled_paths() if name.startswith(incomplete)]


def policy_lists(incomplete: str) -> list[str]:
    """For shell completion: each way to finish the last name in a list of policies."""
    earlier, comma, last = incomplete.rpartition(",")
    names = [row["name"] for row in mmassoc.list_policies().rows()]
    return [earlier + comma + name for name in names if name.startswith(last)]


def _replications_option(default: DefaultReplications) -> Any:
    return Option(
        metavar="N",
        help=f"Independent runs. By default {default}, or {default.in_each_drop} in each drop.",
    )


Format = Annotated[OutputFormat, Option("--format", help="What goes to stdout.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="A file that offers policies. Repeatable."),
]
Scenario = Annotated[
    str,
    Argument(
        help="A TOML file, or a name from `mmassoc scenarios`.", autocompletion=scenario_names
    ),
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policies",
        metavar="A,B:KEY=VALUE",
        help="Who plays. By default the usual rivals, and those in --plugin files. "
        "Add :label=NAME to give one a short name.",
        autocompletion=policy_lists,
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable."),
]
Slots = Annotated[int | None, Option(metavar="N", help="Slots per run, warm-up included.")]
Warmup = Annotated[int | None, Option(metavar="N", help="Slots played before measuring.")]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random draw.")]
Replications = Annotated[int, Option(metavar="N", help="Independent runs behind each interval.")]
ReplicationsInDrop = Annotated[int | None, _replications_option(DEFAULT_REPLICATIONS)]
CapacityReplications = Annotated[int | None, _replications_option(DEFAULT_CAPACITY_REPLICATIONS)]
Drops = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Draw a deployment's spots and links N times. Intervals then span these drops.",
    ),
]
Precision = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Add replications until the ranked metric is known to within this share of its "
        "mean: 0.01 for ±1%.",
    ),
]
MaxReplications = Annotated[
    int | None,
    Option(metavar="N", help=f"Where --precision gives up. By default {DEFAULT_CAP:,}."),
]
RankBy = Annotated[
    str | None,
    Option(
        metavar="METRIC",
        help="Such as delay, delay_p99 or throughput. By default the scenario's objective.",
        autocompletion=lambda: list(METRICS),
    ),
]
Bound = Annotated[bool, Option("--bound", help="Add each policy's gap to the lower bound.")]
Tight = Annotated[
    bool, Option("--tight", help="Use the tighter lower bound, which is slower to compute.")
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Threads or processes. By default all usable cores.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Output = Annotated[
    Path | None,
    Option(metavar="DIR", help="Also write JSON, CSV, figures and report.html here."),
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


def targets(texts: list[str]) -> dict[str, str]:
    return assignments("--target", [target for text in texts for target in text.split(",")])
