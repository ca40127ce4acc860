"""The outcome of a sweep: a tournament at each point of a grid."""

import re
from dataclasses import dataclass
from typing import Any

from mmassoc.results.base import Result, Row
from mmassoc.results.tournament import TournamentResult
from mmassoc.version import __version__


def parameter_owner(key: str) -> str | None:
    """The policy in a varied key such as "mixed:weight"; None for any other key."""
    found = re.fullmatch(r"(.+):\w+", key)
    return found[1] if found else None


def point_label(values: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())


@dataclass(frozen=True)
class SweepPoint:
    """The value of each varied key, and the tournament played there."""

    values: dict[str, Any]
    result: TournamentResult


@dataclass(frozen=True, repr=False)
class SweepResult(Result):
    """A tournament at each point of a grid. In `points`, the last key varies fastest."""

    kind = "sweep"

    points: list[SweepPoint]
    version: str = __version__

    @property
    def vary(self) -> dict[str, list[Any]]:
        """The values that each key took."""
        return {
            key: list(
                {repr(point.values[key]): point.values[key] for point in self.points}.values()
            )
            for key in self.points[0].values
        }

    @property
    def policy_names(self) -> list[str]:
        """In the rank order of the first point, and then those that only play at later ones."""
        return list(dict.fromkeys(policy.name for point in self.points for policy in point.result))

    def rows(self) -> list[Row]:
        rows = [
            {_column(key, row): value for key, value in point.values.items()} | row
            for point in self.points
            for row in point.result.rows()
        ]
        # A point without a bound, or without physical units, has fewer columns.
        blank = dict.fromkeys(column for row in rows for column in row)
        return [blank | row for row in rows]

    def _contents(self) -> dict[str, Any]:
        return {
            "vary": self.vary,
            "drops": self.points[0].result.drops,
            "points": [{"values": point.values} | point.result.to_dict() for point in self.points],
        }


def _column(key: str, taken: Row) -> str:
    """`cost` and `delay` are both scenario keys and metrics."""
    return f"scenario.{key}" if key in taken else key
