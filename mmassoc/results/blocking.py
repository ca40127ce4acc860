"""How much blocking matters. A packet that is turned away has no cost and no delay, so it flatters
every other metric. Each tolerance is a share of the offered packets.
"""

from mmassoc.model import Scenario

# As good as none, where a search must not gain by blocking: `capacity` and `tune`. It is a tenth of
# the users that a 99th percentile leaves out, so even that metric keeps its meaning.
NEGLIGIBLE_BLOCKING = 0.001
# Reports point out blocking above this, which rounds to a whole percent.
NOTABLE_BLOCKING = 0.005
# A policy that blocks this much more than the least blocking one ranks after the others. The
# paper's short buffers make every policy block a little, and that must not decide a ranking.
BLOCKING_MARGIN = 0.01
# Tables give shares to 0.01%, and show less than half of that as 0.00%.
UNPRINTED_BLOCKING = 5e-5
# Blocking may move a gap to the bound by a tenth of itself, or else by half a percentage point.
_BEND_OF_GAP, _LEAST_BEND = 0.1, 0.005


def bends_gap(scenario: Scenario, blocked: float, gap: float) -> bool:
    """Whether blocking this share may have lowered the gap to the lower bound materially.

    The bound is for policies that lose nothing. A packet is lost when the queue is at its longest,
    and would have lengthened it until it next emptied. In one queue that makes the mean backlog
    too low by about the share blocked * buffer / (half a file). Near saturation the stations empty
    together, so that all their buffers count.
    """
    network, stations = scenario.network, len(scenario.network.stations)
    spare = max(1 - scenario.offered_load / network.capacity, 0)
    buffers = stations / (1 + (stations - 1) * spare)
    shortfall = blocked * buffers * network.buffer / (network.typical_airtime / 2)
    allowed = max(_BEND_OF_GAP * gap, _LEAST_BEND)
    return blocked > NOTABLE_BLOCKING or (1 + gap) * shortfall > allowed
