"""The inner loops of one slot, for all stations at once.

A table by [state, queue, kind] is held with its last two axes flattened. Adding j packets to every
queue is then a shift by j * kinds cells, and every loop runs over one contiguous stretch.
"""

from cython cimport floating
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np

cdef enum:
    LANES = 8  # running sums, since a compiler may not reorder a single one


def convolve(
    const floating[:, ::1] leaving not None,
    const floating[:, ::1] table not None,
    Py_ssize_t kinds,
    bint forwards,
):
    """Service: takes values V to E V((x - D)^+), or with `forwards` moves chances to (x - D)^+.

    `leaving[d, cell]` is the chance that d packets leave the cell's queue.
    """
    cdef Py_ssize_t state, cells = table.shape[1]
    if kinds < 1 or not 0 < cells <= leaving.shape[1]:
        raise ValueError("the service table must cover the queues")
    results = np.zeros_like(table)
    cdef floating[:, ::1] result = results
    with nogil:
        for state in range(table.shape[0]):
            serve(leaving, &table[state, 0], &result[state, 0], cells, kinds, forwards)
    return results


def admit(
    const floating[:, ::1] leaving not None,
    const floating[:, ::1] charges not None,
    const int64_t[::1] sizes not None,
    const double[::1] chances not None,
    Py_ssize_t kinds,
    moves,
    const double[:, ::1] prices not None,
    double temperature,
    const floating[:, ::1] values not None,
    const floating[:, ::1] served not None,
    int64_t[:, ::1] open_queues not None,
    floating[:, ::1] earnings not None,
    admissions=None,
):
    """Every admission decision of one slot. See `Lattice.sweep`, its one caller, for the arrays."""
    cdef const int32_t[::1] starts = moves.indptr, successors = moves.indices
    cdef const double[::1] weights = moves.data
    cdef Py_ssize_t states = prices.shape[0], count = prices.shape[1], width = earnings.shape[1]
    cdef const floating[:, ::1] occupancy = earnings
    cdef floating[:, ::1] moved = earnings, landed = earnings
    cdef floating[:, :, ::1] admitted = np.empty((0, 0, 0), np.asarray(values).dtype)
    cdef double[:, ::1] taken = np.empty((0, 0)), indifferent = taken
    cdef bint is_recorded = admissions is not None
    _check(leaving, charges, sizes, chances, kinds, moves, prices, open_queues, earnings)
    _require_shape((states, width + np.max(sizes) * kinds), values, served)
    if is_recorded:
        occupancy, moved, landed, admitted, taken, indifferent = admissions
        _require_shape((states, width), occupancy)
        _require_shape(np.shape(values), moved, landed)
        _require_shape((states, count), taken, indifferent)
        if admitted.shape[0]:
            _require_shape((count, states, width), admitted)

    cdef floating[:, ::1] scratch = np.empty((4, width), np.asarray(values).dtype)
    cdef floating *profit = &scratch[0, 0]
    cdef floating *admitting = &scratch[1, 0]
    cdef floating *spare = &scratch[2, 0]
    cdef floating *corner = &scratch[3, 0]
    cdef Py_ssize_t state, size, edge, to, cell, cells, short, shift, first, last
    cdef floating weight, price, band

    with nogil:
        for state in range(states):
            for size in range(1, count):
                first, last = starts[state * count + size], starts[state * count + size + 1]
                cells, shift = open_queues[state, size] * kinds, sizes[size] * kinds
                # A queue too long to run empty is served alike before and after the file joins.
                # Only the `short` ones need their service worked out for each size.
                short = min(cells, (leaving.shape[0] - 1) * kinds)
                price = <floating> prices[state, size]
                band = <floating> (temperature * prices[state, size])

                for cell in range(cells):
                    profit[cell] = price - charges[size, cell]
                memset(spare, 0, short * sizeof(floating))
                for edge in range(first, last):
                    to, weight = successors[edge], <floating> weights[edge]
                    add(spare, -weight, &values[to, shift], short)
                    add(profit, weight, &served[to, 0], cells)
                    add(profit + short, -weight, &served[to, 0] + shift + short, cells - short)
                serve(leaving, spare, profit, short, kinds, False)

                cell = cells
                while cell and profit[cell - 1] <= -band:
                    cell -= 1
                open_queues[state, size] = (cell + kinds - 1) // kinds

                weight = <floating> chances[size]
                if band > 0:
                    decide(profit, band, weight, &earnings[state, 0], admitting, cells)
                else:
                    add_positive(&earnings[state, 0], weight, profit, cells)
                if not (is_recorded and band > 0):
                    continue

                weigh(&occupancy[state, 0], profit, band, admitting, spare, cells)
                taken[state, size] = total(admitting, cells)
                indifferent[state, size] = total(spare, cells)
                if admitted.shape[0]:
                    add(&admitted[size, state, 0], <floating> 1, admitting, cells)
                memset(corner, 0, short * sizeof(floating))
                serve(leaving, admitting, corner, short, kinds, True)
                for edge in range(first, last):
                    to, weight = successors[edge], <floating> (weights[edge] * chances[size])
                    add(&moved[to, 0], -weight, admitting, cells)
                    add(&moved[to, 0] + shift + short, weight, admitting + short, cells - short)
                    add(&landed[to, shift], weight, corner, short)


def _check(leaving, charges, sizes, chances, kinds, moves, prices, open_queues, earnings):
    """The loops trust these, and check no index themselves."""
    (states, count), width = np.shape(prices), earnings.shape[1]
    _require_shape((count,), sizes, chances)
    _require_shape((states, count), open_queues)
    _require_shape((states, width), earnings)
    _require_shape((states * count, states), moves)
    if kinds < 1 or width < 1 or np.min(sizes) < 0:
        raise ValueError("there must be a station and a queue, and no size below 0")
    if charges.shape[0] != count or min(charges.shape[1], leaving.shape[1]) < width:
        raise ValueError("the tables must cover the sizes and queues")
    if np.min(open_queues) < 0 or np.max(open_queues) * kinds > width:
        raise ValueError("an open queue lies outside the tables")
    if moves.indices.min() < 0 or moves.indices.max() >= states:
        raise ValueError("a move leads outside the signal's states")


def _require_shape(shape, *arrays):
    if any(tuple(array.shape) != shape for array in arrays):
        raise ValueError(f"an array does not have the shape {shape}")


cdef inline void serve(
    const floating[:, ::1] leaving,
    const floating *table,
    floating *result,
    Py_ssize_t cells,
    Py_ssize_t kinds,
    bint forwards,
) noexcept nogil:
    """Adds to `result`."""
    cdef Py_ssize_t gone, cell, shift
    cdef const floating *chance
    for gone in range(min(leaving.shape[0], (cells + kinds - 1) // kinds)):
        shift = gone * kinds
        chance = &leaving[gone, shift]
        if forwards:
            for cell in range(cells - shift):
                result[cell] += chance[cell] * table[cell + shift]
        else:
            for cell in range(cells - shift):
                result[cell + shift] += chance[cell] * table[cell]


cdef inline void decide(
    const floating *profit,
    floating band,
    floating weight,
    floating *earnings,
    floating *admits,
    Py_ssize_t cells,
) noexcept nogil:
    """The chance of admitting rises in a straight line, from 0 at -band to 1 at band."""
    cdef Py_ssize_t cell
    cdef floating chance, zero = 0, half = 0.5, one = 1, steepness = half / band
    for cell in range(cells):
        chance = half + steepness * profit[cell]
        chance = chance if chance > zero else zero
        admits[cell] = chance if chance < one else one
    for cell in range(cells):
        earnings[cell] += weight * admits[cell] * (profit[cell] + band * (one - admits[cell]))


cdef inline void weigh(
    const floating *occupancy,
    const floating *profit,
    floating band,
    floating *admitting,
    floating *indifferent,
    Py_ssize_t cells,
) noexcept nogil:
    """Weighs the chances in `admitting` by the occupancy.

    `indifferent` is the occupancy times a parabola: 1 at no profit, and 0 from two bands away.
    """
    cdef Py_ssize_t cell
    cdef floating bump, zero = 0, half = 0.5, one = 1, steepness = half / band
    for cell in range(cells):
        bump = one - (steepness * profit[cell]) * (steepness * profit[cell])
        indifferent[cell] = bump if bump > zero else zero
    for cell in range(cells):
        admitting[cell] *= occupancy[cell]
        indifferent[cell] *= occupancy[cell]


cdef inline void add(
    floating *result, floating weight, const floating *terms, Py_ssize_t cells
) noexcept nogil:
    cdef Py_ssize_t cell
    for cell in range(cells):
        result[cell] += weight * terms[cell]


cdef inline void add_positive(
    floating *result, floating weight, floating *terms, Py_ssize_t cells
) noexcept nogil:
    cdef Py_ssize_t cell
    cdef floating zero = 0
    for cell in range(cells):
        terms[cell] = terms[cell] if terms[cell] > zero else zero
    add(result, weight, terms, cells)


cdef inline double total(const floating *terms, Py_ssize_t cells) noexcept nogil:
    cdef floating sums[LANES]
    cdef Py_ssize_t cell = 0, lane
    cdef double result = 0
    memset(sums, 0, sizeof(sums))
    while cell + LANES <= cells:
        for lane in range(LANES):
            sums[lane] += terms[cell + lane]
        cell += LANES
    for lane in range(LANES):
        result += sums[lane]
    for cell in range(cell, cells):
        result += terms[cell]
    return result
