"""The inner loop of the search for prices: each station weighs each offer at each queue length."""

from libc.stdint cimport int64_t

import numpy as np

# Margins all but always rise with the queue. An offer that loses this share of its price at one
# queue is not weighed at longer ones.
cdef double HOPELESS = 0.2


def weigh_offers(
    const double[::1] knots not None,
    const int64_t[::1] starts not None,
    const double[:, ::1] offers not None,
    const double[:, ::1] before not None,
    const double[:, ::1] after not None,
    const double[:, ::1] occupancy not None,
):
    """One user comes to each station. Returns its effect on the stations, and what they take.

    Station i draws one of the offers starts[i]..starts[i + 1] - 1, whose rows hold an airtime a, a
    chance, a price and a band. At knot k the profit is price - after(knots[k] + a) + before[i, k],
    with after[i] linear between knots. The chance of admission rises smoothly from 0 to 1 as the
    profit crosses the band around 0, and is 0 if the queue would pass the last knot.

    Returns the mean profit by [station, knot], the chances of moving by [station, knot, knot], and
    by offer its chance of admission summed over the knots with the weights `occupancy`.
    """
    cdef Py_ssize_t stations = before.shape[0], count = knots.shape[0]
    cdef Py_ssize_t station, offer, knot, cell
    cdef double airtime, chance, price, band, end, along, profit, u, admits, total
    cdef const double *value
    cdef double *row
    if (
        {np.shape(before), np.shape(after), np.shape(occupancy)} != {(stations, count)}
        or (starts.shape[0], offers.shape[1]) != (stations + 1, 4)
        or not 0 <= np.min(starts) <= np.max(starts) <= offers.shape[0]
        or count < 2
    ):
        raise ValueError("the arrays do not match in shape")
    results = np.zeros((stations, count)), np.zeros((stations, count, count)), np.zeros(len(offers))
    cdef double[:, ::1] profits = results[0]
    cdef double[:, :, ::1] moves = results[1]
    cdef double[::1] taken = results[2], per_width = 1 / np.diff(knots)
    cdef double per_band

    with nogil:
        for station in range(stations):
            value = &after[station, 0]
            for knot in range(count):
                moves[station, knot, knot] = 1
            for offer in range(starts[station], starts[station + 1]):
                airtime, chance = offers[offer, 0], offers[offer, 1]
                price, band = offers[offer, 2], offers[offer, 3]
                cell, total, per_band = 0, 0, 1 / band
                for knot in range(count):
                    end = knots[knot] + airtime
                    if not end <= knots[count - 1]:
                        break
                    while knots[cell + 1] < end:
                        cell += 1
                    along = (end - knots[cell]) * per_width[cell]
                    profit = price + before[station, knot]
                    profit -= value[cell] + along * (value[cell + 1] - value[cell])
                    if profit <= -band:
                        if profit < -band - HOPELESS * price:
                            break
                        continue
                    admits = 1
                    if profit < band:  # a cubic step, and its integral
                        u = profit * per_band
                        admits = 0.5 + u * (0.75 - 0.25 * u * u)
                        profit = band * (0.1875 + u * (0.5 + u * (0.375 - 0.0625 * u * u)))
                    total += occupancy[station, knot] * admits
                    profits[station, knot] += chance * profit
                    admits *= chance
                    row = &moves[station, knot, 0]
                    row[knot] -= admits
                    row[cell] += admits * (1 - along)
                    row[cell + 1] += admits * along
                taken[offer] = total
    return results
