"""The passes over all links that a search for the stations' prices makes hundreds of times.

A link costs its station's log price plus a log cost of its own. Zone z has the links
starts[z]..starts[z + 1] - 1.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t


def exponents(
    const int64_t[::1] starts,
    const int64_t[::1] stations,
    const double[::1] log_prices,
    const double[::1] log_costs,
    double noise,
    double most,
    double[::1] out,
):
    """By link, (its zone's least cost - its own) / noise, but no less than -`most`."""
    cdef Py_ssize_t zone, link
    cdef double least
    with nogil:
        for zone in range(starts.shape[0] - 1):
            least = INFINITY
            for link in range(starts[zone], starts[zone + 1]):
                out[link] = log_prices[stations[link]] + log_costs[link]
                least = min(least, out[link])
            for link in range(starts[zone], starts[zone + 1]):
                out[link] = least - out[link]
        for link in range(out.shape[0]):
            out[link] = max(out[link] / noise, -most)


def divide_by_zone(const int64_t[::1] starts, const double[::1] divisors, double[::1] by_link):
    cdef Py_ssize_t zone, link
    with nogil:
        for zone in range(starts.shape[0] - 1):
            for link in range(starts[zone], starts[zone + 1]):
                by_link[link] /= divisors[zone]


def add_loads(
    const int64_t[::1] stations, const double[::1] shares, const double[::1] work, double[::1] loads
):
    cdef Py_ssize_t link
    with nogil:
        for link in range(stations.shape[0]):
            loads[stations[link]] += shares[link] * work[link]


def rebalance(
    const int64_t[::1] starts,
    const int64_t[::1] stations,
    const double[::1] log_costs,
    const double[::1] work,
    double steepness,
    double[::1] log_prices,
    double[::1] shares,
):
    """Each zone in turn moves users from its dearest link in use to its cheapest.

    A log price follows its station's load with this steepness. The move ends when the two links
    cost the same, or the dearer is empty.
    """
    cdef Py_ssize_t zone, link, cheapest, dearest
    cdef double cost, least, most, moved
    with nogil:
        for zone in range(starts.shape[0] - 1):
            least, most = INFINITY, -INFINITY
            cheapest = dearest = starts[zone]
            for link in range(starts[zone], starts[zone + 1]):
                cost = log_prices[stations[link]] + log_costs[link]
                cheapest = link if cost < least else cheapest
                least = min(least, cost)
                cost = cost if shares[link] > 0 else -INFINITY
                dearest = link if cost > most else dearest
                most = max(most, cost)
            if most > least and work[dearest] > 0:
                moved = (most - least) / (steepness * (work[cheapest] + work[dearest]))
                moved = min(moved, shares[dearest])
                shares[dearest] -= moved
                shares[cheapest] += moved
                log_prices[stations[dearest]] -= steepness * moved * work[dearest]
                log_prices[stations[cheapest]] += steepness * moved * work[cheapest]
