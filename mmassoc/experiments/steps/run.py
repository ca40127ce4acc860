"""What a verb holds while it works: its workers, its output folder and its caller's progress."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.options import Options
from mmassoc.model import Scenario
from mmassoc.progress import MonotonicProgress, Progress, report_progress
from mmassoc.report import write_report
from mmassoc.results.base import Result
from mmassoc.results.folder import claimed_folder

ResultT = TypeVar("ResultT", bound=Result)


@dataclass(frozen=True)
class Run:
    """`folder` is None without `output`, and otherwise this run's alone."""

    workers: Workers
    folder: Path | None
    progress: Progress | None

    def saved(self, result: ResultT) -> ResultT:
        """Writes the result and its report, if there is a folder, and returns the result."""
        if self.folder:
            report_progress(0, "drawing the figures")
            write_report(result, self.folder)
        return result


@contextmanager
def running(
    options: Options, experiment: Mapping[str, object], scenarios: Sequence[Scenario] = ()
) -> Iterator[Run]:
    """Starts a run whose input has been checked. The last two arguments are `claimed_folder`'s."""
    with ExitStack() as stack:
        progress = stack.enter_context(MonotonicProgress(options["progress"]))
        workers = stack.enter_context(Workers(options["jobs"], options["executor"]))
        folder = None
        if options["output"] is not None:
            folder = stack.enter_context(
                claimed_folder(options["output"], experiment, scenarios, options["overwrite"])
            )
        yield Run(workers, folder, progress)
