"""A sweep's metrics: a row for each point, a column for each policy."""

from mmassoc.report.blocks import METRIC_UNITS, Grid, Sheet, estimates
from mmassoc.report.sheets import scenario, tournament
from mmassoc.results.sweep import SweepPoint, SweepResult, point_label


def summary(result: SweepResult) -> Sheet:
    return _sheet(result, ["cost"])


def full(result: SweepResult) -> Sheet:
    first = result.points[0].result.scenario
    return [
        *_sheet(result, list(METRIC_UNITS)),
        *scenario.details(first, "Scenario at the first point"),
        *(block for point in result.points for block in _point_details(point)),
    ]


def _sheet(result: SweepResult, metrics: list[str]) -> Sheet:
    results = [point.result for point in result.points]
    first = results[0]
    heading = f"{first.scenario.name}, varying {' and '.join(result.vary)}"
    horizons = {(other.scenario.slots, other.scenario.warmup) for other in results}
    if any(other.lower_bound is not None for other in results):
        metrics = [*metrics, "gap"]
    return [
        f"{heading}\n{tournament.runs_line(first, with_horizon=len(horizons) == 1)}",
        *(_metric_grid(result, metric) for metric in metrics),
        _winners(result),
        *tournament.footnotes(results),
    ]


def _point_columns(result: SweepResult) -> list[list[str]]:
    return [[str(point.values[key]) for point in result.points] for key in result.vary]


def _metric_grid(result: SweepResult, metric: str) -> Grid:
    results, names = [point.result for point in result.points], result.policy_names
    columns = []
    for name in names:
        values = [at.gap(name) if metric == "gap" else at[name].metrics[metric] for at in results]
        cells = estimates(values, percent=metric in ("blocked", "gap"))
        marks = [tournament.BLOCKS_MORE * at.blocks_more(name) for at in results]
        columns.append([mark + cell for mark, cell in zip(marks, cells, strict=True)])
    header = [f"{name} {tournament.READS_SIZE * results[0][name].reads_size}" for name in names]
    return Grid(
        f"{metric} ({METRIC_UNITS.get(metric, 'cost above the lower bound')})",
        [*result.vary, *map(str.rstrip, header)],
        list(zip(*_point_columns(result), *columns, strict=True)),
        keys=len(result.vary),
    )


def _winners(result: SweepResult) -> Grid:
    rows = []
    for point in result.points:
        at = point.result
        best = at.policies[0].name
        close = [p.second for p in at.head_to_head if p.first == best and not p.difference.sign]
        rows.append(
            [
                *map(str, point.values.values()),
                f"{at.scenario.offered_load / at.scenario.network.capacity:.0%}",
                tournament.label(at, best),
                ", ".join(close),
            ]
        )
    keys = len(result.vary)
    header = [*result.vary, "load/capacity", "first", "no clear difference from"]
    return Grid("Winners", header, rows, keys, words=(keys + 1, keys + 2))


def _point_details(point: SweepPoint) -> Sheet:
    return [
        block.under(point_label(point.values))
        for block in [*tournament.matrix(point.result), tournament.station_shares(point.result)]
        if isinstance(block, Grid)
    ]
