"""Hands batches to an executor: threads for score tables, processes for Python, or the caller's."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

from mmassoc.catching import caught_warnings
from mmassoc.engine.plan import Plan
from mmassoc.engine.tally import Tally
from mmassoc.errors import MmassocError, MmassocWarning, PolicyError, RunError, warn
from mmassoc.execution.batches import Batch, CallbackLineup, Lineup
from mmassoc.execution.cluster import stop_if_cancelled
from mmassoc.execution.processes import ctrl_c_held_back, start_pool
from mmassoc.execution.transport import pack_task, unpack_task
from mmassoc.machine import allowed_jobs, limited_to
from mmassoc.model.limits import whole_number
from mmassoc.progress import Progress, part_of, report_progress

if TYPE_CHECKING:
    import loky

Tallies = list[list[Tally]]
OutcomeT = TypeVar("OutcomeT")
Task = Callable[["Workers", Progress | None], OutcomeT]
"""Work that includes its own set-up, such as a tournament in one drop."""

MAX_JOBS = 1024
_BATCHES_PER_JOB = 8  # enough to even out the finish
_BATCHES_FOR_AN_EXECUTOR = 64
_TASKS_PER_JOB = 3  # so that a slow one leaves no worker idle
_POLL_SECONDS = 0.1


class _Reply(NamedTuple, Generic[OutcomeT]):
    """What a worker sends back: the outcome, and any warnings for this process to issue."""

    outcome: OutcomeT
    warnings: Sequence[str] = ()


class Workers:
    """A context that keeps its pools from one tournament to the next.

    One job and no executor means the calling thread, where a debugger can follow a policy.
    Inside the context, solvers keep to the same number of jobs.
    """

    def __init__(self, jobs: int | None = None, executor: futures.Executor | None = None) -> None:
        self.in_calling_thread = jobs == 1 and executor is None
        self.jobs = allowed_jobs() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)
        self.executor = executor
        self.threads = futures.ThreadPoolExecutor(self.jobs)
        self.processes: loky.ProcessPoolExecutor | None = None
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        self._limit = limited_to(self.jobs)
        self._limit.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._limit.__exit__(None, None, None)
        if self.processes:
            self.processes.shutdown(kill_workers=True)
        self.threads.shutdown(cancel_futures=True)

    def play(
        self, plan: Plan, seed: int, lineup: Lineup, replications: range, progress: Progress | None
    ) -> Tallies:
        """Tallies by [replication][policy]."""
        report_progress(0, "playing")
        if self.in_calling_thread:
            batch = Batch(plan, seed, lineup, replications)
            return batch.play(progress and (lambda played: progress(played / batch.slots)))
        wanted = _BATCHES_FOR_AN_EXECUTOR if self.executor else _BATCHES_PER_JOB * self.jobs
        count = min(len(replications), wanted)
        edges = [len(replications) * part // count for part in range(count + 1)]
        batches = [Batch(plan, seed, lineup, replications[a:b]) for a, b in pairwise(edges)]
        return [tally for part in self.play_batches(batches, progress) for tally in part]

    def play_batches(self, batches: Sequence[Batch], progress: Progress | None) -> list[Tallies]:
        """Play batches of one lineup. The first failure, or Ctrl-C, stops the rest."""
        lineup = batches[0].lineup
        executor = self.executor or (
            self._process_pool() if isinstance(lineup, CallbackLineup) else self.threads
        )
        shares_memory = isinstance(executor, futures.ThreadPoolExecutor)
        if isinstance(lineup, CallbackLineup) and not shares_memory:
            lineup.policy = lineup.packed()
        stop, played = threading.Event(), [0.0] * len(batches)

        def pulse(index: int, slots: int) -> None:
            if stop.is_set():
                raise RunError("stopped")
            played[index] = slots / batches[index].slots

        submitted: list[futures.Future[_Reply[Tallies]]] = []
        try:
            with self._failures_named(lineup.label if isinstance(lineup, CallbackLineup) else None):
                for index, batch in enumerate(batches):
                    listener = partial(pulse, index) if shares_memory else stop_if_cancelled
                    submitted.append(self._submit(executor, partial(batch.play, listener)))
                pending = set(submitted)
                while pending:
                    done, pending = futures.wait(pending, _POLL_SECONDS, futures.FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                        played[submitted.index(future)] = 1
                    if progress:
                        progress(sum(played) / len(played))
            return [self._opened(future.result()) for future in submitted]
        finally:
            stop.set()
            self._cancel(executor, submitted)

    def gains_by_spreading(self, tasks: int, batches_each: int) -> bool:
        """Whether more workers are kept busy by a task each than by one task's batches."""
        if isinstance(self.executor, futures.ThreadPoolExecutor):  # set-up would hold the GIL
            return False
        width = _BATCHES_FOR_AN_EXECUTOR if self.executor else self.jobs
        return min(tasks, width) >= max(min(batches_each, width), 1 if self.executor else 2)

    def each(
        self, tasks: Iterable[Task[OutcomeT]], count: int, spread: bool, progress: Progress | None
    ) -> Generator[OutcomeT, None, None]:
        """What `count` tasks return, in order. Only a few of them exist at a time.

        If they are `spread`, each goes whole to another process, its set-up included. Otherwise
        they run here one after another, and their batches go to the workers.
        """
        if not spread:
            for done, task in enumerate(tasks):
                yield task(self, part_of(progress, done, count))
            return
        executor, waiting = self.executor or self._process_pool(), iter(tasks)
        most = _BATCHES_FOR_AN_EXECUTOR if self.executor else _TASKS_PER_JOB * self.jobs
        submitted: deque[futures.Future[_Reply[OutcomeT]]] = deque()
        try:
            for done in range(count):
                for task in islice(waiting, most - len(submitted)):
                    packed = pack_task(task)
                    with self._failures_named():
                        submitted.append(self._submit(executor, partial(_run_alone, packed)))
                while futures.wait([submitted[0]], _POLL_SECONDS).not_done:
                    if progress:
                        progress((done + sum(future.done() for future in submitted)) / count)
                with self._failures_named():
                    reply = submitted.popleft().result()
                yield self._opened(reply)
        finally:
            self._cancel(executor, submitted)

    def _submit(
        self, executor: futures.Executor, work: Callable[[], OutcomeT]
    ) -> futures.Future[_Reply[OutcomeT]]:
        # Other workers may share a process, where only one at a time could catch warnings.
        return executor.submit(_reply_with_warnings if executor is self.processes else _reply, work)

    def _opened(self, reply: _Reply[OutcomeT]) -> OutcomeT:
        """A policy may warn in every replication, and is heard once."""
        for text in reply.warnings:
            if text not in self._warned:
                self._warned.add(text)
                warn(text)
        return reply.outcome

    def _cancel(self, executor: futures.Executor, submitted: Iterable[futures.Future[Any]]) -> None:
        if executor is not self.processes:  # that pool is killed, and fails its own futures
            for future in submitted:
                future.cancel()

    @contextmanager
    def _failures_named(self, label: str | None = None) -> Iterator[None]:
        during = "" if label is None else f" while playing policy {label!r}"
        try:
            yield
        except MmassocError as error:
            raise error from None
        except Exception as error:
            if isinstance(error, futures.BrokenExecutor) and not self.executor:
                raise PolicyError(
                    f"a worker process died{during}. A policy may have crashed, ended the process "
                    "or run out of memory; fewer --jobs need less"
                ) from error
            raise RunError(f"a worker failed{during}: {type(error).__name__}: {error}") from error

    def _process_pool(self) -> futures.Executor:
        if self.processes is None:
            with ctrl_c_held_back():
                self.processes = start_pool(self.jobs)
        pool: futures.Executor = self.processes
        return pool


def _run_alone(packed: bytes) -> Any:
    """A task in another process, where it has one core."""
    with Workers(jobs=1) as workers:
        return unpack_task(packed)(workers, stop_if_cancelled)


def _reply(work: Callable[[], OutcomeT]) -> _Reply[OutcomeT]:
    return _Reply(work())


def _reply_with_warnings(work: Callable[[], OutcomeT]) -> _Reply[OutcomeT]:
    with caught_warnings(MmassocWarning) as texts:
        outcome = work()
    return _Reply(outcome, list(dict.fromkeys(texts)))
