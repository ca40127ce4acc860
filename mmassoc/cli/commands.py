"""The commands. Each is a thin call of the Python API."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import mmassoc
from mmassoc.cli import options
from mmassoc.cli.display import FAILED_RUN, command_display
from mmassoc.cli.options import IndexMethod, OutputFormat
from mmassoc.execution.cluster import dask_executor
from mmassoc.experiments.contest import DEFAULT_REPLICATIONS, DEFAULT_SEED
from mmassoc.inputs.bundled import DEFAULT_SCENARIO, bundled_text
from mmassoc.inputs.scenario import scenario_document
from mmassoc.results.output import json_text

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mmassoc {mmassoc.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Whittle-index user association for millimetre-wave networks, and its rivals."""


@app.command()
def tournament(
    scenario: options.Scenario = DEFAULT_SCENARIO,
    policies: options.Policies = None,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = DEFAULT_SEED,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    bound: options.Bound = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Rank policies on the same random draws, with 95% intervals."""
    with command_display() as display, dask_executor(scheduler) as executor:
        result = mmassoc.tournament(
            scenario,
            policies or None,
            replications=replications,
            slots=slots,
            warmup=warmup,
            seed=seed,
            settings=options.settings(settings),
            plugins=plugins or (),
            bound=bound,
            jobs=jobs,
            executor=executor,
            output=output,
            overwrite=overwrite,
            progress=display.progress,
        )
        display.show(result, output_format, output)


@app.command()
def sweep(
    vary: Annotated[
        list[str],
        Option(metavar="KEY=VALUES", help="1,2,3 or START:STOP:STEP, ends included. Repeatable."),
    ],
    scenario: options.Scenario = DEFAULT_SCENARIO,
    policies: options.Policies = None,
    replications: options.Replications = DEFAULT_REPLICATIONS,
    slots: options.Slots = None,
    warmup: options.Warmup = None,
    seed: options.Seed = DEFAULT_SEED,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    bound: options.Bound = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Play a tournament at each point of a grid. With --output, it resumes."""
    with command_display() as display, dask_executor(scheduler) as executor:
        result = mmassoc.sweep(
            scenario,
            options.assignments("--vary", vary),
            policies or None,
            replications=replications,
            slots=slots,
            warmup=warmup,
            seed=seed,
            settings=options.settings(settings),
            plugins=plugins or (),
            bound=bound,
            jobs=jobs,
            executor=executor,
            output=output,
            overwrite=overwrite,
            progress=display.progress,
        )
        display.show(result, output_format, output)


@app.command()
def index(
    scenario: options.Scenario = DEFAULT_SCENARIO,
    method: Annotated[IndexMethod, Option(help="Ours, or the paper's.")] = IndexMethod.exact,
    step_size: Annotated[float | None, Option(help="Iteration: the step, 0.5 by default.")] = None,
    grid_step: Annotated[
        int | None, Option(metavar="N", help="Iteration: solve every Nth queue, 5 by default.")
    ] = None,
    max_steps: Annotated[
        int | None, Option(metavar="N", help="Iteration: give up after N, a million by default.")
    ] = None,
    settings: options.Settings = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Print or export each station's Whittle index."""
    with command_display() as display:
        result = mmassoc.index(
            scenario,
            method=method.value,
            settings=options.settings(settings),
            step_size=step_size,
            grid_step=grid_step,
            max_steps=max_steps,
            output=output,
            overwrite=overwrite,
        )
        display.show(result, output_format, output)


@app.command()
def bound(
    scenario: options.Scenario = DEFAULT_SCENARIO,
    settings: options.Settings = None,
    optimum: Annotated[bool, Option(help="Also solve a small network exactly.")] = True,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Show how cheap any policy could be: a lower bound, and the optimum."""
    with command_display() as display:
        result = mmassoc.bound(scenario, settings=options.settings(settings), optimum=optimum)
        display.show(result, output_format)


@app.command()
def reproduce(
    replications: options.Replications = DEFAULT_REPLICATIONS,
    seed: options.Seed = DEFAULT_SEED,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Rerun every experiment in the paper, and check its tables and claims."""
    with command_display() as display, dask_executor(scheduler) as executor:
        result = mmassoc.reproduce(
            replications=replications,
            seed=seed,
            jobs=jobs,
            executor=executor,
            output=output,
            overwrite=overwrite,
            progress=display.progress,
        )
        display.show(result, output_format, output)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder made with --output.")],
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Redraw a folder's figures and report.html from its saved results."""
    with command_display() as display:
        display.show(mmassoc.redraw(folder), output_format, folder)


@app.command()
def policies(
    plugins: options.Plugins = None, output_format: options.Format = OutputFormat.table
) -> None:
    """List the policies on offer."""
    with command_display() as display:
        display.show(mmassoc.list_policies(plugins=plugins or ()), output_format)


@app.command()
def scenarios(
    name: Annotated[str | None, Argument(help="Print this one's TOML, to start from.")] = None,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """List the bundled scenarios, or print one."""
    with command_display() as display:
        if name is None:
            display.show(mmassoc.list_scenarios(), output_format)
        elif output_format is OutputFormat.table:
            display.write(bundled_text(name))
        elif output_format is OutputFormat.json:
            display.write(json_text(scenario_document(mmassoc.load_scenario(name))))
        else:
            raise mmassoc.InputError(f"a scenario prints as TOML or json, not as {output_format}")


@app.command()
def check_policy(
    name: Annotated[str, Argument(help="A policy, with any parameters: mixed:weight=0.3.")],
    plugins: options.Plugins = None,
    output_format: options.Format = OutputFormat.table,
) -> None:
    """Check a policy against the contract that every policy must meet."""
    with command_display() as display:
        result = mmassoc.check_policy(name, plugins=plugins or ())
        display.show(result, output_format)
    if not result.passed:
        raise typer.Exit(FAILED_RUN)
