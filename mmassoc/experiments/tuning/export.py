"""A tuned policy's numbers as CSV tables, for a controller that does not run Python."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from mmassoc.errors import warn
from mmassoc.execution.transport import copied
from mmassoc.model import Network
from mmassoc.model.arrays import Floats
from mmassoc.policies.base import IndexPolicy, is_compiled, is_tabulated, rule_for
from mmassoc.policies.curves import first_point
from mmassoc.policies.entrants import Entrant
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.tables import score_table
from mmassoc.results.contents import TABLE_NAMES
from mmassoc.results.output import csv_text, write_atomically
from mmassoc.results.tuning import TABLES, TuningResult

_MOST_SCORES = 5_000_000  # in one table


def write_tables(result: TuningResult, entrant: Entrant, folder: Path) -> None:
    """Replaces the tables of any earlier run."""
    tables = dict(_tables(entrant, result.validation.scenario.network))
    if rows := result.station_rows():
        tables["stations"] = csv_text(rows)
    for name in TABLE_NAMES:
        file = folder / TABLES / f"{name}.csv"
        if text := tables.get(name):
            write_atomically(file, text)
        else:
            file.unlink(missing_ok=True)


def _tables(entrant: Entrant, network: Network) -> Iterator[tuple[str, str]]:
    """A link's score is the sum of its entries in these, and the lowest wins."""
    if not is_compiled(entrant.policy):
        return
    names = [station.name for station in network.stations]
    with blamed_on(entrant.label):
        policy = copied(entrant.policy)
        policy.prepare(network)
        if isinstance(policy, IndexPolicy) and is_tabulated(policy, network):
            table = score_table(policy, network)
            sizes, queues = np.indices(table.shape[:2]).reshape(2, -1)
            keys = ({"size": sizes + 1} if len(table) > 1 else {}) | {"queue": queues}
            yield "queue", _by_station(keys, names, table.reshape(-1, len(names)))
            return
        rule = rule_for(policy, network)
    for term, length in rule.lengths(network).items():
        if curve := getattr(rule, term):
            points = np.arange(first_point(term), length)
            scores = curve.values[points[:, None] + curve.starts]
            yield term, _by_station({term: points}, names, scores)
    if rule.link is not None and rule.link.any():
        reach = network.reach
        zones = [name or number for number, name in enumerate(reach.names or [""] * len(reach), 1)]
        links = zip(reach.zone_of_link, reach.stations, rule.link.tolist(), strict=True)
        rows = [{"zone": zones[z], "station": names[i], "score": score} for z, i, score in links]
        yield "link", csv_text(rows)


def _by_station(
    keys: Mapping[str, np.typing.NDArray[np.integer]], names: Sequence[str], scores: Floats
) -> str:
    if scores.size > _MOST_SCORES:
        warn(f"a table of {scores.size:,} scores by {' and '.join(keys)} is too large to export")
        return ""
    # The names go in as a row, since a station may share its name with a key.
    names_as_row = csv_text([{str(at): name for at, name in enumerate([*keys, *names])}])
    _, _, header = names_as_row.partition("\n")
    labels = np.transpose(list(keys.values())).tolist()
    rows = (label + row for label, row in zip(labels, scores.tolist(), strict=True))
    return header + "".join(",".join(map(repr, row)) + "\n" for row in rows)
