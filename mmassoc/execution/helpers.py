"""Shares a few seconds' work with other processes, without waiting for them to start.

Each process goes through the same list of steps, and takes those that no other has claimed. Claims
and outcomes are files in a temporary folder. A pool would cost more to start than it saves here,
and would need this process to hand out each step.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Self, TypeVar

from mmassoc.machine import planned_memory

OutcomeT = TypeVar("OutcomeT")
Steps = Callable[[], Iterable[Callable[[], OutcomeT]]]

_TASK = "task"
# A helper does too little to need its garbage collected.
_PROGRAM = f"import gc, sys; gc.disable(); from {__name__} import serve; serve(sys.argv[1])"
_POLL_SECONDS = 0.005


class Helpers:
    """A context with `count` processes for one task. They begin by importing its `module`.

    What they cannot do is done in this process, so any error is raised as it would be without them.
    """

    def __init__(self, count: int, module: str) -> None:
        self.count, self.module = count, module
        self._processes: list[subprocess.Popen[bytes]] = []
        self._folder: Path | None = None  # of the task, once they have it

    def __enter__(self) -> Self:
        with suppress(OSError):
            for _ in range(self.count):
                self._processes.append(_start(self.module))
        return self

    def __exit__(self, *exception: object) -> None:
        self._dismiss()

    def begin(self, steps: Steps[OutcomeT]) -> None:
        """Sets them to work ahead of `share`, unless the task cannot be copied to them."""
        if self._folder or not self._processes:
            return
        try:
            self._folder = Path(tempfile.mkdtemp(prefix="mmassoc-"))
            with (self._folder / _TASK).open("wb") as file:
                pickle.dump(steps, file, pickle.HIGHEST_PROTOCOL)
                fits = file.tell() * self.count <= planned_memory() / 4
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            fits = False
        if not fits:
            self._dismiss()
            return
        for process in self._processes:
            assert process.stdin
            with suppress(OSError), process.stdin:  # it may have died
                process.stdin.write(os.fsencode(str(self._folder)))

    def share(self, steps: Steps[OutcomeT]) -> list[OutcomeT]:
        """Each step's outcome, in order. `steps` must give the same list in every process."""
        self.begin(steps)
        listed, folder = list(steps()), self._folder
        if folder is None:
            return [step() for step in listed]
        own = {at: step() for at, step in enumerate(listed) if _claim(folder, at)}
        outcomes = [
            own[at] if at in own else self._awaited(folder / str(at), step)
            for at, step in enumerate(listed)
        ]
        self._dismiss()
        return outcomes

    def _awaited(self, outcome: Path, step: Callable[[], OutcomeT]) -> OutcomeT:
        while not outcome.exists() and any(each.poll() is None for each in self._processes):
            time.sleep(_POLL_SECONDS)
        found: OutcomeT = pickle.loads(outcome.read_bytes()) if outcome.exists() else step()
        return found

    def _dismiss(self) -> None:
        while self._processes:
            with self._processes.pop() as process:
                process.kill()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None


def serve(module: str) -> None:
    """A helper's life. Its input is the task's folder, and is empty if its parent has died."""
    import_module(module)
    if not (named := sys.stdin.buffer.read()):
        return
    folder = Path(os.fsdecode(named))
    tempfile.tempdir = str(folder)  # a helper ends by being killed, and cannot tidy up
    steps = pickle.loads((folder / _TASK).read_bytes())
    for at, step in enumerate(steps()):
        if _claim(folder, at):
            partial = folder / f"{at}.partial"
            partial.write_bytes(pickle.dumps(step()))
            partial.rename(folder / str(at))


def _start(module: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, module],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
    )


def _claim(folder: Path, step: int) -> bool:
    """True for the first process to ask. On a full disk none is, and the parent does the step."""
    try:
        (folder / f"{step}.claim").touch(exist_ok=False)
    except OSError:
        return False
    return True
