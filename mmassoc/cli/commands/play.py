"""The commands that simulate."""

from typing import Annotated

from typer import Option, Typer

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.options import OutputFormat
from mmassoc.cli.wiring import run_verb
from mmassoc.experiments.steps.options import DEFAULT_REPLICATIONS, DEFAULT_SEED
from mmassoc.inputs.bundled import DEFAULT_SCENARIO

app = Typer()


@app.command()
def tournament(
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
    records: Annotated[
        bool, Option("--records", help="Also write users.parquet to --output: a row for each user.")
    ] = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Rank policies on the same random draws, with 95% intervals."""
    run_verb(mmassoc.tournament, locals())


@app.command()
def sweep(
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help="A scenario key, POLICY:PARAMETER or `scenario`, with values as 1,2,3 or as "
            "START:STOP:STEP, ends included. Repeatable.",
        ),
    ],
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
    """Play a tournament at each point of a grid. With --output, it resumes."""
    run_verb(mmassoc.sweep, locals())


@app.command()
def reproduce(
    seed: options.Seed = DEFAULT_SEED,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    jobs: options.Jobs = None,
    executor: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Rerun every experiment in the paper, and check its tables and claims."""
    run_verb(mmassoc.reproduce, locals())
