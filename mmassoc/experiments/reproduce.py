"""Every experiment in the paper, as sweeps over the bundled scenarios."""

from concurrent.futures import Executor

from mmassoc.execution.workers import Progress, Workers, part_of
from mmassoc.experiments.contest import DEFAULT_REPLICATIONS, DEFAULT_SEED, Contest
from mmassoc.experiments.sweep import Grid
from mmassoc.inputs.paper import sweep_definitions
from mmassoc.report import write_report
from mmassoc.results.folder import SWEEPS, FolderPath, claim_folder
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

    The arguments are `tournament`'s. With `output`, the same call resumes an interrupted run.
    """
    contest = Contest.between(None, (), replications, seed, bound=False)
    grids = {
        name: Grid(definition["scenario"], definition["vary"], {}, contest)
        for name, definition in sweep_definitions().items()
    }
    sweeps = {}
    with Workers(jobs, executor) as workers:
        if output is not None:
            identity = {"kind": ReproductionResult.kind} | contest.identity()
            output = claim_folder(output, identity, overwrite=overwrite)
        for done, (name, grid) in enumerate(grids.items()):
            folder = output and claim_folder(output / SWEEPS / name, grid.identity())
            sweeps[name] = grid.play(workers, folder, part_of(progress, done, len(grids)))
    result = ReproductionResult(sweeps)
    if output is not None:
        write_report(result, output)
    return result
