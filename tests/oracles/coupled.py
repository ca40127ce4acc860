"""Two stations that slow each other down, with exponential files, as an exact Markov chain."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def mean_delay(arrivals, alone, together, longest=60):
    """By Little's law. Each argument is a pair of rates: of arrivals, and of departures."""
    states = [(a, b) for a in range(longest) for b in range(longest)]
    rates = sparse.lil_array((len(states), len(states)))
    for number, state in enumerate(states):
        for station, step in enumerate([longest, 1]):
            if state[station] + 1 < longest:
                rates[number, number + step] = arrivals[station]
            if state[station]:
                rates[number, number - step] = (together if state[1 - station] else alone)[station]
    balance = (rates - sparse.diags_array(rates.sum(axis=1))).T.tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    return law @ np.sum(states, axis=1) / law.sum() / sum(arrivals)
