"""Every experiment in the paper, as sweeps over the bundled scenarios."""

from contextlib import ExitStack
from typing import Unpack

from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.options import RunOptions, spelled_out
from mmassoc.experiments.steps.run import running
from mmassoc.experiments.sweep import Grid
from mmassoc.inputs.paper import sweep_definitions
from mmassoc.progress import part_of
from mmassoc.results.folder import SWEEPS, claimed_folder
from mmassoc.results.reproduction import ReproductionResult


@spelled_out()
def reproduce(**options: Unpack[RunOptions]) -> ReproductionResult:
    """Rerun Figures 2 to 5 and Tables I to IV, and test the paper's claims.

    It takes `tournament`'s `replications`, `seed`, `jobs`, `executor`, `output`, `overwrite` and
    `progress`. With `output`, the same call resumes an interrupted run.
    """
    contest = Contest.between(None, options)
    grids = {
        name: Grid(definition["scenario"], definition["vary"], {}, contest)
        for name, definition in sweep_definitions().items()
    }
    sweeps = {}
    scenarios = [scenario for grid in grids.values() for scenario in grid.scenarios]
    identity = {"kind": ReproductionResult.kind} | contest.identity(scenarios)
    with running(options, identity, scenarios) as run, ExitStack() as stack:
        for done, (name, grid) in enumerate(grids.items()):
            folder = run.folder and stack.enter_context(
                claimed_folder(run.folder / SWEEPS / name, grid.identity(), grid.scenarios)
            )
            sweeps[name] = grid.play(run.workers, folder, part_of(run.progress, done, len(grids)))
        return run.saved(ReproductionResult(sweeps))
