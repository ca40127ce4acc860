"""Tabulates an index policy's scores, and checks what it returns."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Network, Station
from mmassoc.model.arrays import Floats
from mmassoc.policies.faults import ContractError, real_numbers

if TYPE_CHECKING:
    from mmassoc.policies.base import IndexPolicy

_BYTES_PER_SCORE = 12  # the score itself, and its rank in the engine


def score_table(policy: "IndexPolicy", network: Network) -> Floats:
    """The policy's scores by [size - 1, queue, station]; a policy blind to size has one size."""
    table = np.empty((0, 0, 0))
    for position, station in enumerate(network.stations):
        scores = _checked_scores(policy, network, station)
        if len(scores) > len(table):  # the first station, or the first whose scores go by size
            shape = (len(scores), network.buffer + 1, len(network.stations))
            require_memory(
                _BYTES_PER_SCORE * math.prod(shape),
                "scores for {:,} file sizes, {:,} queue lengths and {:,} stations".format(*shape),
            )
            # In memory a station's scores stand together, as the engine reads them.
            earlier, table = table, np.empty((shape[0], shape[2], shape[1])).transpose(0, 2, 1)
            if position:
                table[..., :position] = earlier[..., :position]
        table[..., position] = scores
    return table


def _checked_scores(policy: "IndexPolicy", network: Network, station: Station) -> Floats:
    """One station's scores by [size - 1, queue]."""
    lengths, sizes = network.buffer + 1, network.arrivals.max_size
    subject = f"scores() for station {station.name!r}"
    queue = np.arange(lengths, dtype=np.int64)
    scores = real_numbers(policy.scores(network, station, queue), subject)
    if scores.shape not in [(lengths,), (lengths, sizes)]:
        raise ContractError(
            f"{subject} returned shape {scores.shape}; it must be ({lengths},), a score for each "
            f"queue length, or ({lengths}, {sizes}), one for each queue length and file size"
        )
    if np.isnan(scores).any():
        raise ContractError(f"{subject} is NaN at queue {np.argwhere(np.isnan(scores))[0, 0]}")
    return np.atleast_2d(scores.T)
