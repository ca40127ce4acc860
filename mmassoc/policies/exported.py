"""A compiled policy as plain tables, for a controller that does not run Python."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mmassoc.errors import warn
from mmassoc.model import Network
from mmassoc.model.arrays import Floats, Integers
from mmassoc.policies.base import IndexPolicy, Policy, is_tabulated, rule_for
from mmassoc.policies.curves import first_point
from mmassoc.policies.priced import AlphaOptimal, PriceLines
from mmassoc.policies.tables import score_table

Cells = list[list[Any]]
"""A table's rows, of which the first holds the headings."""

_MOST_SCORES = 5_000_000  # in one table


def policy_tables(policy: Policy, network: Network) -> dict[str, Cells]:
    """Of a prepared policy, by name. One that is too large is left out, with a warning."""
    if isinstance(policy, PriceLines):
        return dict(_price_tables(policy, network))
    return dict(_score_tables(policy, network))


def _price_tables(policy: PriceLines, network: Network) -> Iterator[tuple[str, Cells]]:
    """A link's score is (base + slope * users) / rate."""
    base, slope = policy.lines(network)
    rows = zip(_names(network), base.tolist(), slope.tolist(), strict=True)
    yield "stations", [["station", "base", "slope"], *map(list, rows)]
    if isinstance(policy, AlphaOptimal) and (shares := policy.random_shares(network)) is not None:
        yield "link", _by_link({"share": shares}, network)


def _score_tables(policy: Policy, network: Network) -> Iterator[tuple[str, Cells]]:
    """A link's score is the sum of its entries in these."""
    if isinstance(policy, IndexPolicy) and is_tabulated(policy, network):
        table = score_table(policy, network)
        sizes, queues = np.indices(table.shape[:2]).reshape(2, -1)
        keys = ({"size": sizes + 1} if len(table) > 1 else {}) | {"queue": queues}
        if _fits(table.size, keys):
            yield "queue", _by_station(keys, table.reshape(-1, table.shape[2]), network)
        return
    rule = rule_for(policy, network)
    for term, length in rule.lengths(network).items():
        # A link that interference drowns has airtimes without end, none of which could be admitted.
        is_cut = network.interference is not None and term in ("total", "airtime")
        points = np.arange(first_point(term), min(length, network.buffer + 1) if is_cut else length)
        if (curve := getattr(rule, term)) and _fits(len(points) * len(curve.starts), [term]):
            scores = curve.values[points[:, None] + curve.starts]
            yield term, _by_station({term: points}, scores, network)
    if rule.link is not None and rule.tie_weights is not None:
        yield "link", _by_link({"score": rule.link, "tie_weight": rule.tie_weights}, network)
    elif rule.link is not None and rule.link.any():
        yield "link", _by_link({"score": rule.link}, network)


def _fits(scores: int, keys: Iterable[str]) -> bool:
    if scores > _MOST_SCORES:
        warn(f"a table of {scores:,} scores by {' and '.join(keys)} is too large to export")
    return scores <= _MOST_SCORES


def _by_station(keys: Mapping[str, Integers], scores: Floats, network: Network) -> Cells:
    labels = np.transpose(list(keys.values())).tolist()
    rows = (label + row for label, row in zip(labels, scores.tolist(), strict=True))
    return [[*keys, *_names(network)], *rows]


def _by_link(columns: Mapping[str, Floats], network: Network) -> Cells:
    reach, names = network.reach, _names(network)
    zones = [name or number for number, name in enumerate(reach.names or [""] * len(reach), 1)]
    values = np.transpose(list(columns.values())).tolist()
    links = zip(reach.zone_of_link.tolist(), reach.stations.tolist(), values, strict=True)
    return [["zone", "station", *columns], *([zones[z], names[i], *own] for z, i, own in links)]


def _names(network: Network) -> Sequence[str]:
    return [station.name for station in network.stations]
