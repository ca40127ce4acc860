import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import sparse
from threadpoolctl import threadpool_limits

import mmassoc
from mmassoc import Arrivals, Network, Scenario, Station
from mmassoc.model.physical import Units
from mmassoc.model.zones import Zone
from mmassoc.policies.lookahead import Lookahead
from mmassoc.solvers.objective import in_objective_units
from mmassoc.solvers.optimum.search import solve_optimum
from mmassoc.solvers.relaxation.bound import lower_bound
from mmassoc.solvers.relaxation.tight import budget
from mmassoc.solvers.relaxation.tight.bound import solve, tight_bound
from mmassoc.solvers.relaxation.tight.certificate import certified_bound
from mmassoc.solvers.relaxation.tight.lattice import Lattice, Problem
from mmassoc.solvers.relaxation.tight.signal import Signal
from tests.networks import PLAIN, RICH, small_network, stable_networks
from tests.oracles.chain import service_law

PROMISED = 1.001  # the optimum's accuracy
PAIR = small_network(PLAIN[:2])
AIMS = [{}, {"objective": "delay"}, {"objective": "delay", "delay": "packet"}]
every_aim = pytest.mark.parametrize("aim", AIMS, ids=["cost", "completion", "packet"])


@pytest.fixture(autouse=True, scope="module")
def _small_signals():
    """Three states run all the code that 256 do, in a fraction of the time."""
    solve.cache_clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "MOST_STATES", 3)
        yield
    solve.cache_clear()


def exact_lattice(network, queues):
    prices = 10.0 * np.arange(1, network.arrivals.max_size + 1)
    return Lattice(Problem.of(network, prices, unit=1), 1, queues, exact=True)


def random_signal(rng, states, chances):
    moves = rng.random((states * len(chances), states)) ** 4
    moves[moves < 0.2 * moves.max(axis=1, keepdims=True)] = 0
    return Signal.of(sparse.csr_array(moves), chances)


def gains_by_hand(network, lattice, signal, prices, values, queues):
    """T V - V by [state, queue, station], one term at a time."""
    long = lattice.continued(values, queues + network.arrivals.max_size)
    moves = signal.moves.toarray().reshape(signal.states, -1, signal.states)
    gains = np.zeros((signal.states, queues, lattice.kinds))
    for position, (station, kind) in enumerate(
        zip(network.stations, lattice.problem.kinds, strict=True)
    ):
        law, own = service_law(station, network.minislots), long[..., position]
        for queue in range(queues):
            left = np.maximum(queue - np.arange(len(law)), 0)
            gains[:, queue, position] = kind.cost * queue - own[:, queue]
            for n, (size, chance) in enumerate(zip(lattice.sizes, lattice.chances, strict=True)):
                best = moves[:, n] @ own[:, left] @ law
                if size:
                    joined = (moves[:, n] @ own[:, left + size] + kind.joining(left, size)) @ law
                    best = np.minimum(best, joined - prices[:, n])
                gains[:, queue, position] += chance * best
    return gains


@settings(max_examples=5, phases=[Phase.generate])  # shrinking would take minutes
@given(stable_networks(counts=(2, 2)), st.sampled_from(AIMS))
@pytest.mark.slow
def test_ordinary_then_tight_then_optimum_then_simulated_policies(network, aim):
    network = replace(network, **aim)
    optimum = solve_optimum(network, sizes=True).cost
    # The certificate itself, before the ordinary bound is there to fall back on.
    assert 0.995 * lower_bound(network) <= solve(network).bound <= optimum * PROMISED
    assert lower_bound(network) <= tight_bound(network)
    scenario = Scenario(network, slots=20_000, warmup=500, delay=network.delay)
    for policy in mmassoc.tournament(scenario, "lagrangian,load", replications=6, jobs=1):
        found = policy.metrics[network.objective]
        assert optimum <= found.mean + 3 * found.half_width


@every_aim
def test_a_few_states_close_much_of_the_slack(aim):
    network = replace(PAIR, **aim)
    ordinary, optimum = lower_bound(network), solve_optimum(network, sizes=True).cost
    assert ordinary + 0.4 * (optimum - ordinary) < tight_bound(network) < optimum


# From a separate solution, whose signal was a pooled queue with 24 levels.
@pytest.mark.slow
def test_it_reaches_the_figure_of_a_pooled_queue_on_a_coarse_lattice(monkeypatch):
    monkeypatch.setattr(budget, "MOST_STATES", 12)
    network = mmassoc.load_scenario("fig2b").network
    assert 0.998 * 2367 < tight_bound(network) < 2411  # the cost of `lagrangian`


@pytest.mark.parametrize("stations", [PLAIN, RICH])
@every_aim
def test_the_certificate_is_the_least_gain_over_queues_far_past_the_lattice(stations, aim):
    network, rng = small_network(stations, **aim), np.random.default_rng(1)
    lattice = exact_lattice(network, 9)
    signal = random_signal(rng, 3, lattice.chances)
    prices = rng.uniform(-5, 40, (3, len(lattice.sizes)))
    values = rng.uniform(0, 9, (3, 9, lattice.kinds)).cumsum(axis=1)
    gains = gains_by_hand(network, lattice, signal, prices, values, 60)
    swept = lattice.sweep(signal, prices, values, np.full(prices.shape, 9))
    np.testing.assert_allclose(swept - values, gains[:, :9], atol=1e-11)
    floors = prices[:, 1:] @ lattice.chances[1:] + gains.min(axis=1).sum(axis=1)
    mean = np.linalg.matrix_power(signal.matrix, 4096)[0] @ floors
    assert mean - 1e-7 < certified_bound(lattice, signal, prices, values) < mean


@pytest.mark.parametrize("queues", [1, 4, 30])
@every_aim
def test_poor_prices_signals_lattices_and_values_still_give_a_bound(aim, queues):
    network, rng = replace(PAIR, **aim), np.random.default_rng(queues)
    search, optimum = solve(network).search, solve_optimum(network, sizes=True).cost
    lattice = Lattice(search.lattice.problem, 1, queues, exact=True)
    signals = [search.signal, random_signal(rng, search.signal.states, lattice.chances)]
    # High prices are the danger: a station whose overflow is free would be credited too little.
    for signal in signals:
        for markup in [0, 0.5, 1, 3, 100, rng.uniform(0, 3, search.prices.shape)]:
            prices = markup * search.prices
            values = search.lattice.continued(search.values, queues).astype(float)
            for sweeps in range(41):
                if sweeps in (0, 3, 40):
                    proved = lattice.problem.unit * certified_bound(lattice, signal, prices, values)
                    assert in_objective_units(network, proved) < optimum
                values = lattice.sweep(signal, prices, values, np.full(prices.shape, queues))


def test_a_signal_that_can_be_trapped_proves_only_its_worst_trap():
    lattice = exact_lattice(PAIR, 12)
    sizes = len(lattice.sizes)
    trapped = Signal.of(sparse.csr_array(np.repeat(np.eye(2), sizes, axis=0)), lattice.chances)
    prices = np.outer([0, 1], lattice.first_prices)  # a station that is paid nothing holds nothing
    values = np.zeros((2, 12, 2))
    for _ in range(100):
        values = lattice.sweep(trapped, prices, values, np.full(prices.shape, 12))
    assert certified_bound(lattice, trapped, prices, values) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "exact"), [("cost", 3 * 0.2 * 0.8 / 0.3), ("delay", 0.8 / 0.3)]
)
def test_one_station_gives_the_closed_form_of_the_geometric_queue(objective, exact):
    network = Network([Station(0.5, 3)], Arrivals(0.2, 1), 1, objective=objective)
    assert tight_bound(network) == pytest.approx(exact, rel=1e-5)
    assert 0.95 * exact < solve(network).bound <= exact


@pytest.mark.parametrize(
    "network",
    [
        Network([Station(1), Station(1)], Arrivals(1, size_weights=[0, 1]), 2),
        Network([Station(1, 1e-3), Station(0.5, 1e3)], Arrivals(0.4, 3), 1),
        Network([Station(0.5, 1e90), Station(0.5, 1e90)], Arrivals(0.3, 3), 1),
        Network([Station(0.02), Station(0.9)], Arrivals(0.2, size_weights=[1, 1, 0]), 1),
        Network([Station(0.5), Station(0.4)], Arrivals(1e-6, 3), 3),
        Network([Station(0.5), Station(0.4)], Arrivals(0, 3), 3),
        Network([Station(0.9), Station(0.8)], Arrivals(0.2, size_weights=[0] * 22 + [1]), 8),
    ],
    ids=["certain", "costs apart", "dear twins", "slow", "almost nobody", "nobody", "one size"],
)
def test_awkward_networks(network):
    optimum = solve_optimum(network, sizes=True).cost
    assert lower_bound(network) <= tight_bound(network) <= optimum * PROMISED


def test_the_result_does_not_depend_on_the_number_of_threads():
    with threadpool_limits(2):
        again = solve.__wrapped__(PAIR).bound
    assert again == solve(PAIR).bound


def test_progress_rises_and_an_interrupt_passes_through():
    heard = []

    def listen(share):
        heard.append(share)
        if len(heard) == 150:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mmassoc.bound(Scenario(small_network(RICH)), tight=True, progress=listen)
    assert heard == sorted(heard)
    assert 0 < heard[-1] < 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"arrivals": Arrivals(users_per_slot=0.3, max_size=2)}, "not for Poisson users"),
        ({"zones": [Zone(links={"bs1": 2, "bs2": 1})]}, "without links"),
    ],
)
def test_elsewhere_it_says_so_and_gives_the_ordinary_bound(changes, cause):
    scenario = Scenario(replace(PAIR, **changes), slots=300, warmup=0)
    result = mmassoc.bound(scenario, tight=True, optimum=False)
    assert result.lower_bound == lower_bound(scenario.network)
    assert (result.tight, result.ordinary_bound) == (False, None)
    assert cause in result.notes[0]
    with pytest.warns(mmassoc.MmassocWarning, match=f"the ordinary one: .*{cause}"):
        played = mmassoc.tournament(scenario, "load", bound=True, tight=True, replications=2)
    assert played.lower_bound == result.lower_bound
    with pytest.raises(mmassoc.InputError, match=cause):
        mmassoc.tournament(scenario, "lookahead")


def test_costs_too_far_apart_for_single_precision_are_refused():
    with pytest.raises(mmassoc.InputError, match="costs within"):
        solve(small_network([Station(0.9, 1e-6), Station(0.9, 1e6)]))


def test_a_network_near_its_capacity_is_refused_at_once():
    with pytest.raises(mmassoc.InputError, match="too large for the tight bound"):
        solve(mmassoc.load_scenario("fig2a", {"stations": 2, "probability": 0.56}).network)


def test_the_result_names_its_objective_and_gives_milliseconds(tmp_path):
    scenario = Scenario(replace(PAIR, objective="delay"), units=Units(0.004, 1500))
    result = mmassoc.bound(scenario, tight=True, optimum=False)
    document = result.to_dict()
    assert (document["objective"], document["tight"]) == ("delay", True)
    assert document["ordinary_bound"] == lower_bound(scenario.network) < document["lower_bound"]
    assert document["lower_bound_ms"] == pytest.approx(2 * result.lower_bound)  # 2 ms a mini-slot
    assert document["optimum_ms"] is None
    (tmp_path / "bound.json").write_text(json.dumps(document))
    assert mmassoc.load_result(tmp_path / "bound.json").to_dict() == document


@pytest.mark.parametrize("aim", AIMS[:2], ids=["cost", "delay"])
def test_lookahead_comes_near_the_optimal_policy(aim):
    scenario = Scenario(replace(PAIR, **aim), slots=2500, warmup=100)
    result = mmassoc.tournament(scenario, "lookahead,optimal", replications=4, jobs=1)
    ours, best = (
        result[name].metrics[scenario.network.objective].mean for name in ("lookahead", "optimal")
    )
    assert ours == pytest.approx(best, rel=0.01)


@every_aim
def test_lookahead_shuns_queues_that_are_far_too_long_or_full(aim):
    policy, network = Lookahead(), replace(PAIR, **aim)
    policy.prepare(network)
    assert [policy.choose(queues, 1) for queues in ([190, 40], [40, 190])] == [1, 0]
    assert policy.choose([190, 190], 4) == 1 - (network.objective == "delay")
    assert [policy.choose(queues, 4) for queues in ([200, 196], [196, 200])] == [1, 0]


@pytest.mark.parametrize("open_queues", [-1, 6])
def test_an_index_out_of_range_never_reaches_the_kernel(open_queues):
    lattice = exact_lattice(PAIR, 5)
    signal, prices = Signal.constant(lattice.chances), lattice.first_prices[None]
    with pytest.raises(ValueError, match="outside"):
        lattice.sweep(signal, prices, np.zeros((1, 5, 2)), np.full(prices.shape, open_queues))
