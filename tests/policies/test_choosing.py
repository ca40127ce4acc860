"""Policies as objects: equivalence of the two kinds, parameters, and use outside the engine."""

import numpy as np
import pytest

import mmassoc
from mmassoc import IndexPolicy, InputError, Policy
from tests.networks import QUICK, link_network, small_network


class Asked(Policy):
    """Another policy, played through its `choose`."""

    def __init__(self, inner="load"):
        self.inner = inner

    def start(self, network, rng):
        self.policy = mmassoc.load_policy(self.inner)
        self.policy.start(network, rng)

    def choose(self, queues, size):
        return self.policy.choose(queues, size)


class FinishFirst(IndexPolicy):
    def scores(self, network, station, queue):
        return (queue[:, None] + np.arange(1, network.arrivals.max_size + 1)) * station.cost**0.5


class FinishFirstByHand(Policy):
    def start(self, network, rng):
        self.weights = np.array([station.cost**0.5 for station in network.stations])

    def choose(self, queues, size):
        return np.argmin((queues + size) * self.weights)


@pytest.mark.parametrize("name", ["whittle", "load", "random"])
def test_a_table_and_its_choose_give_identical_numbers_ties_included(name):
    first, second = mmassoc.tournament("fig3b", [name, Asked(name)], jobs=1, **QUICK).policies
    assert first.samples == second.samples


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_size_aware_table_equals_a_callback(jobs):
    result = mmassoc.tournament("fig2a", [FinishFirst, FinishFirstByHand()], jobs=jobs, **QUICK)
    assert result["finish-first"].samples == result["finish-first-by-hand"].samples
    assert result.head_to_head[0].verdict == "no clear difference"
    assert "finish-first †" in str(result)


def test_only_some_stations_need_depend_on_size():
    class SmallFilesLast(IndexPolicy):
        def scores(self, network, station, queue):
            return np.tile([0, 2, 2, 2], (len(queue), 1)) if station.name == "bs3" else queue + 1

    policy = SmallFilesLast()
    policy.start(small_network(), np.random.default_rng(0))
    assert [policy.choose([3, 0, 0], size) for size in (1, 2)] == [2, 1]


def test_an_index_policy_with_its_own_choose_is_asked():
    class Stubborn(FinishFirst):
        def choose(self, queues, size):
            return 3

    result = mmassoc.tournament("fig2a", Stubborn, jobs=1, **QUICK)
    assert result["stubborn"].station_share == [0, 0, 0, 1, 0]


def test_a_callback_cannot_alter_the_engine_or_the_callers_object():
    class Vandal(Asked):
        def choose(self, queues, size):
            choice = super().choose(queues, size)
            queues[:] = -(10**9)
            return choice

    vandal = Vandal()
    result = mmassoc.tournament("fig2a", ["load", vandal], jobs=1, **QUICK)
    assert result["vandal"].samples == result["load"].samples
    assert vars(vandal) == {"inner": "load"}


def test_one_policy_enters_with_different_parameters():
    entries = ["mixed:weight=0,throughput, mixed", mmassoc.load_policy("mixed:weight=9"), "mixed"]
    result = mmassoc.tournament("fig2a", entries, **QUICK)
    assert result["mixed:weight=0"].samples == result["throughput"].samples
    assert result["mixed#2"].samples == result["mixed"].samples
    assert result["mixed:weight=9.0"].samples != result["mixed"].samples


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("whitle", "no policy 'whitle'. Did you mean 'whittle'"),
        ("mixed:wieght=1", "no parameter 'wieght'. Did you mean 'weight'"),
        ("load:x=1", "no parameter 'x'. There are none"),
        ("mixed:weight=heavy", "weight must be a finite number"),
        ("mixed:weight=nan", "weight must be a finite number"),
        ("mixed:weight=-1", "weight must be a number at least 0"),
        ("mixed:weight", "exactly one value"),
        ("mixed:weight=1,weight=2", "exactly one value"),
        ("optimal:sizes=maybe", "true or false"),
        (" , ", "policies is empty"),
        ([print], "neither a policy's name"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(InputError, match=message):
        mmassoc.tournament("fig2a", request_)


def test_a_controller_may_pass_queues_beyond_the_buffer_but_not_nonsense():
    policy = mmassoc.load_policy("load")
    with pytest.raises(InputError, match="call start"):
        policy.choose([0, 0, 0], 1)
    policy.start(small_network(buffer=5), np.random.default_rng(0))
    assert policy.choose([99, 4, 99], 500) == 1
    for queues in ([1, 2], [1, -1, 2], [0.5, 1, 2]):
        with pytest.raises(InputError, match="3 whole numbers"):
            policy.choose(queues, 1)


@pytest.mark.parametrize("name", ["lagrangian", "max-weight", "snr", "load"])
def test_ignoring_the_links_warns_once_for_each_start(name):
    policy = mmassoc.load_policy(name)
    for _ in range(2):
        policy.start(link_network(buffer=20), np.random.default_rng(0))
        with pytest.warns(mmassoc.MmassocWarning, match="zone=ZONE.* from 0 to 2") as caught:
            choices = [policy.choose([0, 1, 2], 1) for _ in range(3)]
        assert len(caught) == 1
        assert set(choices) <= {0, 1, 2}


@pytest.mark.filterwarnings("error")
def test_nothing_is_ignored_with_a_zone_or_with_only_one():
    policy, rng = mmassoc.load_policy("snr"), np.random.default_rng(0)
    policy.start(link_network(), rng)
    assert policy.choose([0, 0, 0], 1, zone=2) == 2
    policy.start(small_network(zones=[mmassoc.Zone({"bs2": 1})]), rng)
    assert policy.choose([0, 0, 0], 1) == 1
    policy.start(small_network(), rng)
    assert policy.choose([0, 0, 0], 1) == 0


def test_a_callback_that_takes_airtimes_reads_the_size_unless_it_says_otherwise():
    class Blind(mmassoc.Policy):
        def choose(self, queues, size, zone):
            return 2 if zone else 0

    class Silent(mmassoc.Policy):
        def choose(self, queues, size, airtimes):
            return np.isfinite(airtimes).argmax()

    class Denies(Silent):
        reads_size = False

    class Inherits(Denies):
        pass

    class DeniesLater(Silent):
        def prepare(self, network):
            self.reads_size = False

    class Admits(Blind):
        reads_size = True

    policies = [Blind, Silent, Denies, Inherits, DeniesLater, Admits]
    for network in (link_network(), small_network()):
        result = mmassoc.tournament(mmassoc.Scenario(network), policies, jobs=1, **QUICK)
        assert {policy.name for policy in result if policy.reads_size} == {"silent", "admits"}
