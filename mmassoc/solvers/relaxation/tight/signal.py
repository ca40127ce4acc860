"""The signal: a Markov chain that is driven by the arrivals, and that no policy can affect."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from mmassoc.model.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Signal:
    """Its states stand for patterns of backlog, but any chain gives a valid bound.

    Attributes:
        moves: Row z * len(chances) + n is the law of the state that follows z, in a slot that
            brings the nth size.
        chances: Of each size in a slot. The first is that of nobody.
    """

    moves: sparse.csr_array
    chances: Floats

    @classmethod
    def constant(cls, chances: Floats) -> Self:
        """One state, which gives the ordinary bound."""
        return cls.of(sparse.csr_array(np.ones((len(chances), 1))), chances)

    @property
    def states(self) -> int:
        return int(self.moves.shape[1])

    @cached_property
    def rows(self) -> Integers:
        """The row of each stored move."""
        return np.repeat(np.arange(self.moves.shape[0]), np.diff(self.moves.indptr))

    @cached_property
    def matrix(self) -> Floats:
        """[z, z']: the chance of that step, whatever arrives."""
        origins, sizes = np.divmod(self.rows, len(self.chances))
        cells = origins * self.states + self.moves.indices
        summed = np.bincount(cells, self.moves.data * self.chances[sizes], self.states**2)
        return np.asarray(summed, np.float64).reshape(self.states, self.states)

    def for_sizes(self, blend: sparse.csr_array, chances: Floats) -> Self:
        """For other sizes, each of which acts as the mix of the present ones in its row."""
        blends = sparse.kron(sparse.identity(self.states), blend, format="csr")
        return self.of(sparse.csr_array(blends @ self.moves), chances)

    def steered(self, scores: Floats, pace: float, most: float) -> Self:
        """Shifts each row's chances towards its successor of greatest score.

        A move gives up `pace` times its shortfall in score, but no more than `most`.
        """
        every, best = np.arange(len(scores)), scores.argmax(axis=1)
        shortfalls = scores[every, best][self.rows] - scores[self.rows, self.moves.indices]
        given = np.minimum(self.moves.data, np.minimum(pace * shortfalls, most))
        kept = sparse.csr_array(
            (self.moves.data - given, self.moves.indices, self.moves.indptr), self.moves.shape
        )
        gained = sparse.csr_array(
            (np.bincount(self.rows, given), best, np.arange(len(scores) + 1)), self.moves.shape
        )
        return self.of(kept + gained, self.chances)

    def split(self, shares: Floats, backlogs: Floats, count: int) -> tuple[Self, Integers, Floats]:
        """Splits the `count` states whose incoming moves bring the most varied backlogs.

        Args:
            shares: Of the slots, by state.
            backlogs: For each row of `moves`, the mean queues that it leaves, scaled by kind.
            count: The most states to add.

        Returns:
            The larger signal, the old state that each of its states copies, and their new shares.
        """
        traffic = np.outer(shares, self.chances).ravel()[self.rows] * self.moves.data
        spreads, halves = np.zeros(self.states), []
        for state in range(self.states):
            incoming = np.flatnonzero(self.moves.indices == state)
            spreads[state], side = _widest_cut(backlogs[self.rows[incoming]], traffic[incoming])
            halves.append(incoming[side])
        parents = np.argsort(-spreads, kind="stable")[: min(count, np.count_nonzero(spreads))]
        successors = self.moves.indices.copy()
        for child, parent in enumerate(parents, start=self.states):
            successors[halves[parent]] = child
        copied = np.append(np.arange(self.states), parents)
        moves = sparse.csr_array(
            (self.moves.data, successors, self.moves.indptr), (self.moves.shape[0], len(copied))
        )
        rows = np.arange(self.moves.shape[0]).reshape(self.states, -1)[copied].ravel()
        larger = self.of(moves[rows], self.chances)
        return larger, copied, np.asarray(np.bincount(successors, traffic, len(copied)), np.float64)

    @classmethod
    def of(cls, moves: sparse.csr_array, chances: Floats) -> Self:
        """With rows that add up to 1, and the 32-bit indices that the compiled loops take."""
        moves.data /= np.repeat(
            np.add.reduceat(moves.data, moves.indptr[:-1]), np.diff(moves.indptr)
        )
        moves.indices, moves.indptr = moves.indices.astype(np.int32), moves.indptr.astype(np.int32)
        return cls(moves, chances)


def _widest_cut(points: Floats, weights: Floats) -> tuple[float, np.typing.NDArray[np.bool_]]:
    """The points' weighted scatter along their principal axis, and their side of its middle."""
    if np.count_nonzero(weights) < 2:
        return 0.0, np.zeros(len(weights), dtype=np.bool_)
    centred = points - weights @ points / weights.sum()
    scatters, axes = np.linalg.eigh((centred.T * weights) @ centred)
    return float(scatters[-1]), centred @ axes[:, -1] > 0
