"""The commands that search: for the most traffic, and for the best settings."""

from typing import Annotated, Any

from typer import Option, Typer

import mmassoc
from mmassoc.cli.options import assignments, policy_lists
from mmassoc.cli.wiring import command
from mmassoc.results.base import Result

app = Typer()


@command(app, mmassoc.capacity)
def capacity(
    targets: Annotated[
        list[str] | None,
        Option(
            "--target",
            metavar="METRIC=LEVEL",
            help="What must hold, such as delay_p99_ms=50, throughput_p5_mbps=100 or "
            "blocked=0.01. Repeatable.",
        ),
    ] = None,
    **shared: Any,
) -> Result:
    """Find the most traffic at which each policy meets a target."""
    listed = [target for text in targets or [] for target in text.split(",")]
    return mmassoc.capacity(targets=assignments("--target", listed), **shared)


@command(app, mmassoc.tune)
def tune(
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What to tune. By default a score curve for each station. On a deployment, "
            "snr fits the cell biases.",
            autocompletion=policy_lists,
        ),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        Option(
            "--range",
            metavar="KEY=LOW:HIGH",
            help="A parameter to search; KEY[] for a value per station. Repeatable. By default "
            "those whose range is obvious.",
        ),
    ] = None,
    candidates: Annotated[
        int | None,
        Option(metavar="N", help="Settings to try. By default about 40 a number, up to 800."),
    ] = None,
    **shared: Any,
) -> Result:
    """Search a policy's parameters, and judge the best on fresh data."""
    return mmassoc.tune(
        policy=policy, ranges=assignments("--range", ranges), candidates=candidates, **shared
    )
