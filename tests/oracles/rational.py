"""The Whittle index from its definition, in exact arithmetic."""

from fractions import Fraction
from math import comb


def binomial(trials, rate):
    return [comb(trials, d) * rate**d * (1 - rate) ** (trials - d) for d in range(trials + 1)]


def whittle_index(service, packets, queue):
    """Solves the paper's linear system for threshold `queue`, with indifference there.

    The unknowns are V(1), V(2), ..., then the gain and the tax; V(0) is 0 and the cost is 1.
    """
    states = queue + len(packets)

    def equation(x, admits):
        row = [Fraction(0)] * (states + 2)
        row[x] += 1
        for served, chance in enumerate(service):
            for size, share in enumerate(packets if admits else [1]):
                row[max(x - served, 0) + size] -= chance * share
        row[states], row[states + 1] = Fraction(1), Fraction(0 if admits else -1)
        return [*row[1:], Fraction(x)]

    rows = [equation(x, x <= queue) for x in range(states)] + [equation(queue, False)]
    for column in range(states):
        pivot = rows.pop(next(i for i, row in enumerate(rows) if row[column]))
        rows = [
            [a - row[column] / pivot[column] * b for a, b in zip(row, pivot, strict=True)]
            if row[column]
            else row
            for row in rows
        ]
    [[*_, coefficient, constant]] = rows
    return constant / coefficient
