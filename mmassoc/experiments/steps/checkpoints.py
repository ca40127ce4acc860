"""The finished drops in a results folder, from which an interrupted run goes on."""

import contextlib
import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import TypeAdapter

from mmassoc.errors import warn
from mmassoc.results.contents import DROPS
from mmassoc.results.folder import different_experiment, experiment_digest
from mmassoc.results.output import write_atomically

OutcomeT = TypeVar("OutcomeT")


@dataclass(frozen=True)
class Checkpoints:
    """One file for each drop of a `stage`, such as a point of a sweep.

    A file bears a digest of its outcome, its experiment and its drop's `identity`, so that one
    check finds both damage and a file that belongs elsewhere.

    Attributes:
        folder: A claimed folder.
        stage: Counts from 0.
        replays: Whether to play a saved drop again, to see that the policies have not changed.
    """

    folder: Path
    stage: int = 0
    replays: bool = True

    @classmethod
    def within(cls, folder: Path | None, stage: int = 0, replays: bool = True) -> Self | None:
        return None if folder is None else cls(folder, stage, replays)

    def has(self, number: int) -> bool:
        return self._file(number).exists()

    def write(self, number: int, identity: str, outcome: Any) -> None:
        plain = asdict(outcome)
        document = {"digest": self._digest(number, identity, plain), "outcome": plain}
        write_atomically(self._file(number), json.dumps(document, allow_nan=False))

    def read(self, number: int, identity: str, kind: type[OutcomeT]) -> OutcomeT | None:
        """None, with a warning, if the file cannot be used."""
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            document = json.loads(self._file(number).read_bytes())
            if document["digest"] == self._digest(number, identity, document["outcome"]):
                return TypeAdapter(kind).validate_python(document["outcome"])
        warn(f"{self._file(number)} is damaged, or another experiment's. It is played again")
        return None

    def trusted(self, number: int, kind: type[OutcomeT]) -> OutcomeT:
        """An outcome that `read` has accepted."""
        document = json.loads(self._file(number).read_bytes())
        return TypeAdapter(kind).validate_python(document["outcome"])

    def require_same(self, saved: OutcomeT, replay: Callable[[], OutcomeT]) -> None:
        """No reading of a policy's code can tell whether it has changed, but its results can."""
        if self.replays and replay() != saved:
            raise different_experiment(
                self.folder,
                "other policy code: a saved drop does not repeat, so a policy has changed, or it "
                "draws from something besides its rng",
            )

    def _file(self, number: int) -> Path:
        return self.folder / DROPS / f"{self.stage + 1:05}-{number + 1:05}.json"

    def _digest(self, number: int, identity: str, outcome: object) -> str:
        marks = [experiment_digest(self.folder), self.stage, number, identity, outcome]
        return hashlib.sha256(json.dumps(marks).encode()).hexdigest()[:16]
