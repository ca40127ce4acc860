"""The compiled choice of a link, against the same rule worked out in NumPy for each user."""

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, Curves, LinkPolicy, Network, Policy, Scenario, Station, Zone


class Coarse(LinkPolicy):
    """Whole scores, so that links often tie."""

    def __init__(self, differs_by_station, weighs_ties):
        self.differs_by_station, self.weighs_ties = differs_by_station, weighs_ties

    def curves(self, network, station, links):
        slope = station.cost if self.differs_by_station else 1
        return Curves(
            queue=lambda queue: slope * queue // 4,
            total=lambda total: slope * total // 6,
            airtime=np.sign,
            link=links.zones % 2 * station.cost,
            tie_weight=station.cost if self.weighs_ties else 1,
        )


class InPython(Policy):
    def __init__(self, scoring):
        self.scoring = scoring

    def start(self, network, rng):
        self.scoring.start(network, rng)

    def choose(self, queues, size, zone):
        return self.scoring.choose(queues, size, zone)


@pytest.mark.parametrize("stations", [12, 140])
@pytest.mark.parametrize(("differs_by_station", "weighs_ties"), [(True, False), (False, True)])
def test_any_number_of_links_is_chosen_from_as_in_numpy(stations, differs_by_station, weighs_ties):
    rng = np.random.default_rng(stations)
    zones = [
        Zone({f"bs{1 + at}": rng.uniform(0.5, 3) for at in rng.permutation(stations)[:count]})
        for count in [*range(1, 12)] * (stations // 4)
    ]
    network = Network(
        [Station(0.5, cost=1 + position % 3) for position in range(stations)],
        Arrivals(users_per_slot=stations / 16, max_size=9),
        minislots=1,
        buffer=30,
        zones=zones,
    )
    scoring = Coarse(differs_by_station, weighs_ties)
    policies = {"compiled": scoring, "python": InPython(scoring)}
    scenario = Scenario(network, slots=12_000 // stations, warmup=0)
    result = mmassoc.tournament(scenario, policies, replications=1, jobs=1)
    assert result["compiled"].samples == result["python"].samples
