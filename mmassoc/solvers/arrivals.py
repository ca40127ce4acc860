"""How long the laws of airtimes and of a slot's arrivals are, before any is tabulated."""

import math

import numpy as np

from mmassoc.machine import require_memory
from mmassoc.model import Arrivals, Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.zones import airtimes


def longest_airtime(network: Network, links: Integers) -> int:
    """Of the largest file on the weakest of these links; 1 if there are none."""
    weakest = network.reach.links[links].min(initial=np.inf)
    return max(int(airtimes(network.arrivals.max_size, weakest)), 1)


def slot_law_length(arrivals: Arrivals, mean: float, longest: int) -> float:
    """About the most that a slot brings, if it brings `mean` on average and a user `longest`."""
    if not arrivals.is_poisson:
        return longest
    return mean + 7 * math.sqrt(mean * longest) + 4 * longest  # the variance is below their product


def packets_in_a_slot(network: Network) -> Floats:
    """`Arrivals.packet_probabilities`, or a TooLargeError."""
    arrivals = network.arrivals
    length = slot_law_length(arrivals, arrivals.mean_packets, arrivals.max_size)
    require_memory(64 * length, "the law of a slot's arrivals, at these users and file sizes")
    return arrivals.packet_probabilities
