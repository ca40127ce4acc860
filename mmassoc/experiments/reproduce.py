"""Every experiment in the paper, as sweeps over the bundled scenarios."""

from concurrent.futures import Executor
from contextlib import ExitStack

from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.options import DEFAULT_REPLICATIONS, DEFAULT_SEED, options_among
from mmassoc.experiments.steps.run import running
from mmassoc.experiments.sweep import Grid
from mmassoc.inputs.paper import sweep_definitions
from mmassoc.progress import Progress, part_of
from mmassoc.results.contents import SWEEPS
from mmassoc.results.folder import FolderPath, claimed_folder
from mmassoc.results.reproduction import ReproductionResult


def reproduce(
    *,
    replications: int = DEFAULT_REPLICATIONS,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    executor: Executor | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> ReproductionResult:
    """Rerun Figures 2 to 5 and Tables I to IV, and test the paper's claims.

    The keywords are those of `tournament`. With `output`, the same call resumes an interrupted run.

    Examples:
        >>> reproduce(replications=1).median_deviation < 0.02
        True
    """
    options = options_among(locals())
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
