"""Link-aware policies, and what becomes of the others on links."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

import mmassoc
from mmassoc import Arrivals, Curves, LinkPolicy, Network, PolicyError, Scenario, Station, Zone
from tests.networks import QUICK, link_network
from tests.oracles.rational import binomial, whittle_index

LINKS = Scenario(link_network(buffer=40))


class FinishFirst(LinkPolicy):
    def curves(self, network, station, links):
        return Curves(total=lambda deliveries: deliveries * station.cost**0.5)


class FinishFirstByHand(mmassoc.Policy):
    def start(self, network, rng):
        self.weights = np.array([station.cost**0.5 for station in network.stations])

    def choose(self, queues, size, airtimes):
        return np.argmin((queues + airtimes) * self.weights)


class Giving(LinkPolicy):
    def __init__(self, answer=None):
        self.answer = answer

    def curves(self, network, station, links):
        return self.answer


def play(policies, scenario=LINKS):
    return mmassoc.tournament(scenario, policies, jobs=1, **QUICK)


@pytest.mark.parametrize("scenario", [LINKS, "fig2a"], ids=["links", "plain"])
def test_curves_equal_a_callback_that_reads_airtimes(scenario):
    result = play([FinishFirst, FinishFirstByHand], scenario)
    assert result["finish-first"].samples == result["finish-first-by-hand"].samples
    assert result["finish-first"].reads_size


def test_an_index_policy_chooses_among_the_stations_in_reach():
    class FirstStation(mmassoc.IndexPolicy):
        def scores(self, network, station, queue):
            return np.full(queue.shape, int(station.name[-1]))

    assert play(FirstStation)["first-station"].zone_station == [0, 0, 2]


def test_a_callback_that_names_a_station_out_of_reach_blocks_that_user():
    class Third(mmassoc.Policy):
        def choose(self, queues, size):
            return 2

    scenario = Scenario(link_network(buffer=9999), slots=9000, warmup=0)
    with pytest.warns(mmassoc.MmassocWarning, match="'third' sent .* out of their reach"):
        result = mmassoc.tournament(scenario, Third, replications=1, jobs=1)
    assert result["third"].metrics["blocked"].mean == pytest.approx(3 / 6, abs=0.02)


def test_a_callback_may_wrap_a_built_in_with_or_without_the_zone():
    class Blind(mmassoc.Policy):
        def start(self, network, rng):
            self.inner = mmassoc.load_policy("whittle")
            self.inner.start(network, rng)

        def choose(self, queues, size):
            return self.inner.choose(queues, size)

    class Told(Blind):
        def choose(self, queues, size, zone):
            return self.inner.choose(queues, size, zone)

    with (
        pytest.warns(mmassoc.MmassocWarning, match="not told the user's zone"),
        pytest.warns(mmassoc.MmassocWarning, match="'blind' sent"),
    ):
        result = play(["whittle", Told, Blind])
    assert result["told"].samples == result["whittle"].samples


def test_a_warning_in_worker_processes_reaches_the_caller_once():
    class Wary(mmassoc.Policy):
        def choose(self, queues, size, airtimes):
            warnings.warn("mind the gap", mmassoc.MmassocWarning, stacklevel=1)
            return airtimes.argmin()

    scenario = Scenario(link_network(), slots=50, warmup=0)
    with pytest.warns(mmassoc.MmassocWarning) as heard:
        mmassoc.tournament(scenario, Wary, replications=4, jobs=2)
    assert [str(warning.message) for warning in heard] == ["mind the gap"]


def test_the_default_line_up_leaves_out_the_policies_that_ignore_links():
    names = {policy.name for policy in play(None)}
    assert names == {"lagrangian", "max-weight", "whittle", "snr", "throughput", "mixed"}


def test_a_plugin_keeps_a_name_that_a_built_in_took_later(folder):
    (folder / "old.py").write_text(
        "import mmassoc\n"
        "class MaxWeight(mmassoc.IndexPolicy):\n"
        "    def scores(self, network, station, queue): return queue\n"
        "@mmassoc.hookimpl\n"
        "def mmassoc_policies(): return [MaxWeight]\n"
    )
    result = mmassoc.tournament(LINKS, "max-weight,mmassoc/max-weight", plugins="old.py", **QUICK)
    assert result["max-weight"].samples == play("load")["load"].samples
    assert result["mmassoc/max-weight"].samples == play("max-weight")["max-weight"].samples


def test_a_bias_moves_users_to_the_weaker_signal():
    zones = mmassoc.model.Zones([1], [0, 2], [0, 1], [9, 9], sinr_db=[40, 35])

    def shares(policy, bias):
        stations = [Station(1), Station(1, bias_db=bias)]
        network = Network(stations, Arrivals(0.1, 3), 1, zones=zones)
        return play(policy, Scenario(network)).policies[0].station_share

    assert (shares("snr", 4.9), shares("snr", 5.1)) == ([1, 0], [0, 1])
    assert shares("snr:bias_db=[6,0]", 5.1) == [1, 0]
    with pytest.raises(mmassoc.InputError, match="only a deployment has"):
        Network([Station(1, bias_db=3)], Arrivals(0.1, 3), 1)


def test_a_stations_index_is_for_the_users_whose_best_link_it_is():
    zones = [Zone({"bs1": 2, "bs2": 1, "bs3": 1}), Zone({"bs1": 0.5, "bs2": 1}, weight=3)]
    stations = [Station(0.5, cost=3), Station(0.5), Station(0.5)]
    network = Network(stations, Arrivals(0.5, 3), 2, buffer=4, zones=zones)
    first, second, nobodys = mmassoc.index(Scenario(network)).stations
    # A quarter of the users bring sizes 1, 2 and 3 to the first, at airtimes 1, 1 and 2.
    arrivals = [Fraction(7, 8), Fraction(1, 12), Fraction(1, 24)]
    exact = [3 * whittle_index(binomial(2, Fraction(1, 2)), arrivals, x) for x in range(5)]
    assert first.index == pytest.approx(exact, rel=1e-12)
    assert (first.mean_airtime, second.mean_airtime) == pytest.approx((4 / 3, 2))
    assert nobodys.mean_airtime == pytest.approx(4 / 3)  # on its users' best links


def test_a_station_that_is_nobodys_best_does_not_lure_users_onto_its_poor_links():
    arrivals, zones = (
        Arrivals(users_per_slot=1.3, size_weights=[2, 0, 1]),
        [Zone({"bs1": 2, "bs2": 0.5})],
    )
    network = Network([Station(0.9), Station(0.6)], arrivals, 4, zones=zones)
    result = mmassoc.tournament(Scenario(network), "whittle,snr", replications=2)
    assert result["whittle"].metrics["cost"].mean < 1.05 * result["snr"].metrics["cost"].mean


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned NoneType, not Curves"),
        (Curves(queue=[1, 2]), "queue must be a function"),
        (Curves(total=lambda total: total[1:]), r"total has shape"),
        (Curves(airtime=lambda airtime: np.where(airtime == 3, np.nan, 0)), "NaN at airtime 3"),
        (Curves(link=[1, 2, 3]), r"link has shape \(3,\); it must be \(2,\)"),
        (Curves(link="far"), "not real numbers"),
    ],
)
def test_bad_curves(answer, message):
    with pytest.raises(PolicyError, match=f"policy 'giving'.*station 'bs1'.*{message}"):
        play(Giving(answer))


def test_opposite_infinities_are_an_ordinary_tie():
    result = play([Giving(Curves(queue=lambda queue: np.inf, link=-np.inf)), "random"])
    assert result["giving"].samples == result["random"].samples


def test_the_contract_holds_a_link_aware_policy_to_the_stations_in_reach():
    class Careless(mmassoc.Policy):
        def choose(self, queues, size, airtimes):
            return queues.argmin()

    assert "on links" in mmassoc.check_policy(Careless).checks[0].cause
    assert mmassoc.check_policy(FinishFirstByHand).passed
