"""The commands that search: for the most traffic, and for the best settings."""

from typing import Annotated

from typer import Option, Typer

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.options import OutputFormat, policy_lists
from mmassoc.cli.wiring import run_verb
from mmassoc.experiments.steps.options import DEFAULT_SEED
from mmassoc.inputs.bundled import DEFAULT_SCENARIO

app = Typer()


@app.command()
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
    scenario: options.Scenario = DEFAULT_SCENARIO,
    policies: options.Policies = None,
    plugins: options.Plugins = None,
    settings: options.Settings = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = DEFAULT_SEED,
    replications: options.CapacityReplications = None,
    drops: options.Drops = None,
    jobs: options.Jobs = None,
    executor: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Find the most traffic at which each policy meets a target."""
    run_verb(mmassoc.capacity, locals())


@app.command()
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
    scenario: options.Scenario = DEFAULT_SCENARIO,
    policies: options.Policies = None,
    plugins: options.Plugins = None,
    settings: options.Settings = None,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = DEFAULT_SEED,
    replications: options.ReplicationsInDrop = None,
    drops: options.Drops = None,
    precision: options.Precision = None,
    max_replications: options.MaxReplications = None,
    rank_by: options.RankBy = None,
    bound: options.Bound = False,
    tight: options.Tight = False,
    jobs: options.Jobs = None,
    executor: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Search a policy's parameters, and judge the best on fresh data."""
    run_verb(mmassoc.tune, locals())
