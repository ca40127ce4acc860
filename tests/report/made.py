"""Results with figures that are chosen, not simulated, so that what they should say is known."""

import mmassoc
from mmassoc.inputs.scenario import load_scenario
from mmassoc.results.metrics import METRICS, default_ranking, metric_names
from mmassoc.results.percentiles import Percentile
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import PolicyResult, TournamentResult, ranked

PLAIN = load_scenario("fig2a")
# Half-width over spread, for two samples at mean - spread and mean + spread.
T_OF_ONE = 12.706204736


def deployment(sites=3, spots=60, **keys):
    layout = {"sites": sites, "spacing_m": 100}
    return load_scenario(
        {"name": "town", "layout": layout, "users": {"count": spots}, "arrivals": {"mbps": 1500}}
        | keys
    )


def policy(name, mean, half_width=0.0, *, on=PLAIN, blocked=0.0, **fields):
    """Every metric but the shares has this mean and half-width."""
    spread, stations = half_width / T_OF_ONE, len(on.network.stations)
    samples = {
        metric: [blocked] * 2 if METRICS[metric].is_share else [mean - spread, mean + spread]
        for metric in metric_names(on)
    }
    curve = [mean] * len(mmassoc.engine.plan.curve_slots(on))
    shares = [1 / stations] * stations
    fields["pooled"] = {
        metric: Percentile(mean, values, 0.0)
        for metric, values in samples.items()
        if METRICS[metric].percent
    }
    return PolicyResult(name, False, "a test", None, shares, 0, samples, curve, None, **fields)


def tournament(*policies, on=PLAIN, **fields):
    order = ranked(list(policies), fields.get("rank_by") or default_ranking(on))
    return TournamentResult(on, 1, order, **fields)


def sweep(key, tournaments):
    return SweepResult([SweepPoint({key: value}, at) for value, at in tournaments.items()])


def measured_town(sites, first_name="site 0"):
    """Under "early" each site is busier and slower than the one before; under "late", less so."""
    names = [first_name, *(f"site {at}" for at in range(1, sites))]
    stations = [
        {"name": name, "x": at % 40 * 90, "y": at // 40 * 90} for at, name in enumerate(names)
    ]
    town = load_scenario({"stations": stations, "users": {"count": 40}, "arrivals": {"mbps": 9}})
    zones = len(town.network.reach)

    def measured(name, mean, steps):
        return policy(
            name,
            mean,
            on=town,
            station_utilisation=[step / sites for step in steps],
            station_load=[step / sites for step in steps],
            station_users=[500 * step for step in steps],
            station_traffic=list(steps),
            station_delay=[800 * step or None for step in steps],
            station_blocked=[0] * sites,
            zone_station=[0] * zones,
            zone_delay=[mean] * zones,
        )

    steps = range(sites)
    return tournament(measured("early", 1, steps), measured("late", 2, steps[::-1]), on=town)


def words(result):
    """What it prints, on one line, wherever the terminal broke it."""
    return " ".join(str(result).split())
