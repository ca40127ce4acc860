"""One station's index table beside markovianbandit-pkg, whose chain is cut at the buffer."""

from collections.abc import Iterator

import numpy as np

import mmassoc
from bench.measure import Finding, best_times, require_agreement
from mmassoc.solvers.service import service_matrix


def index_tables() -> Iterator[Finding]:
    with np.errstate():  # importing it changes NumPy's error handling
        import markovianbandit

    for states, target in [(201, 5), (2001, 100)]:
        scenario = mmassoc.load_scenario("fig2a", {"stations": 1, "buffer": states - 1})
        model = _matrices(scenario.network)

        def ours(scenario=scenario):
            return mmassoc.index(scenario).stations[0].index

        def theirs(model=model):
            bandit = markovianbandit.restless_bandit_from_P0P1_R0R1(*model)
            return bandit.whittle_indices(check_indexability=False)

        # The cut makes overflow free, so only a queue far from it can be compared.
        peer, own = -theirs()[20], ours()[20]
        require_agreement(f"the index at queue 20 of {states}", own, peer, 1e-6 * own)
        fast, slow = best_times(ours, theirs, rounds=15 if states < 1000 else 3)
        figures = f"{fast * 1e3:.2f} and {slow * 1e3:,.1f} ms"
        work = f"index of {states:,} states beside markovianbandit"
        yield Finding(work, figures, slow / fast, at_least=target)


def _matrices(network):
    """Transitions and rewards for refusing, and for admitting."""
    [station], states = network.stations, network.buffer + 1
    refuse = service_matrix(
        station.service.possible_opportunities(network.minislots), states
    ).toarray()
    arrive, queue = np.zeros((states, states)), np.arange(states)
    for size, chance in enumerate(network.arrivals.packet_probabilities):
        arrive[queue, np.minimum(queue + size, states - 1)] += chance
    reward = -station.cost * queue
    return refuse, refuse @ arrive, reward, reward
