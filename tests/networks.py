"""Small networks, fixed and random, that many tests share."""

from hypothesis import strategies as st

from mmassoc import Arrivals, Network, Scenario, Station, Zone

SIX = ["whittle", "load", "snr", "throughput", "mixed", "random"]
QUICK = {"replications": 3, "slots": 600, "warmup": 100}
QUICK_FLAGS = "--replications 3 --slots 600 --warmup 100"

PLAIN = [Station(0.8, cost=3), Station(0.55, cost=2), Station(0.35, cost=1)]
RICH = [
    Station(fading=[(0.7, 0.9), (0.3, 0.2)], channels=2, blockage=0.25, cost=3),
    Station(0.6, blockage=0.3, cost=1),
]


def small_network(stations=PLAIN, **options):
    return Network(stations, Arrivals(0.7, size_weights=[3, 0, 1, 2]), 2, **options)


def lone_queue(probability, buffer=5000, **horizon):
    """Geo/Geo/1 with service 0.5. Its delay is geometric, with (0.5 - p) / (1 - p) a slot."""
    network = Network([Station(0.5)], Arrivals(probability, max_size=1), 1, buffer=buffer)
    return Scenario(network, **horizon)


ZONES = [
    Zone({"bs1": 2.0, "bs2": 0.5}, weight=3),
    Zone({"bs1": 0.7, "bs2": 1.5, "bs3": 3}, weight=2),
    Zone({"bs3": 1.2}),
]


def link_network(poisson=True, **options):
    users = {"users_per_slot" if poisson else "probability": 0.7}
    return Network(PLAIN, Arrivals(size_weights=[3, 0, 1, 2], **users), 2, zones=ZONES, **options)


@st.composite
def stations(draw, rates=st.floats(0.15, 0.95), channels=st.integers(1, 2)):  # noqa: B008
    weights = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    return Station(
        fading=[(weight / sum(weights), draw(rates)) for weight in weights],
        channels=draw(channels),
        blockage=draw(st.sampled_from([0, 0, 0.2])),
        cost=draw(st.integers(1, 5)),
    )


def size_weights(longest):
    return st.lists(st.integers(0, 3), min_size=1, max_size=longest).filter(any)


@st.composite
def stable_networks(draw, counts=(1, 2), most_load=0.6):
    chosen = draw(st.lists(stations(), min_size=counts[0], max_size=counts[1]))
    weights, minislots = draw(size_weights(4)), draw(st.integers(1, 2))
    saturated = Network(chosen, Arrivals(1, size_weights=weights), minislots)
    probability = draw(st.floats(0.2, most_load)) * saturated.capacity / saturated.offered_load
    return Network(chosen, Arrivals(min(probability, 0.95), size_weights=weights), minislots)
