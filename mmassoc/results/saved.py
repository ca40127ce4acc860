"""Loads saved results. What can be derived from the samples is derived again, not trusted."""

import json
import math
import os
from collections.abc import Callable
from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from mmassoc.engine.plan import curve_slots
from mmassoc.errors import InputError, located
from mmassoc.inputs.scenario import build_scenario
from mmassoc.inputs.tables.table import ColumnReading, TableReading
from mmassoc.inputs.text import read_text
from mmassoc.model import Scenario
from mmassoc.model.physical import SignalPercentiles
from mmassoc.results.base import Result
from mmassoc.results.bound import BoundResult
from mmassoc.results.capacity import CapacityResult, PolicyCapacity, criteria
from mmassoc.results.contents import RESULT_JSON
from mmassoc.results.description import Description
from mmassoc.results.drops import DropRecord, mean_loads
from mmassoc.results.export import ExportResult
from mmassoc.results.folder import MANIFEST
from mmassoc.results.index import IndexResult, StationIndex
from mmassoc.results.metrics import METRICS, metric_names, require_metric
from mmassoc.results.percentiles import MOST_GROUPS, Percentile
from mmassoc.results.reproduction import ReproductionResult
from mmassoc.results.statistics import clipped
from mmassoc.results.sweep import SweepPoint, SweepResult
from mmassoc.results.tournament import STATION_FIGURES, PolicyResult, TournamentResult
from mmassoc.results.tuning import TUNED, TuningResult
from mmassoc.version import FORMAT

Document = dict[str, Any]
ResultT = TypeVar("ResultT", bound=Result)

_Documents = Annotated[list[Document], Field(min_length=1)]
_Numbers = list[float | None]
_LARGEST_SAMPLE = 1e150  # its square must stay finite
_SINCE_FORMAT_2 = ("delay_p50", "delay_p95", "throughput_p5", "throughput_p50", "utilisation")


def load_result(path: str | os.PathLike[str]) -> Result:
    """The result in a folder made with `--output`, or in a file of `--format json` output."""
    file = Path(path)
    if os.path.isdir(file):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        file /= RESULT_JSON
        if not file.exists() and file.with_name(MANIFEST).exists():
            raise InputError(
                f"the run in {path} did not finish; run the same command to resume it, with the "
                "release of mmassoc that began it"
            )
    return read_result(file, file.parent, _any_kind)


def read_result(file: Path, folder: Path, reader: Callable[[Document, Path], ResultT]) -> ResultT:
    """`folder` is where the traces that the file names are kept."""
    text = read_text(file)
    with located(str(file)):
        try:
            document = json.loads(text, parse_float=_finite, parse_constant=_finite)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON: {error}") from None
        if not isinstance(document, dict) or _get(document, "format", int) < 1:
            raise InputError("this is not an mmassoc result")
        if document["format"] > FORMAT:
            raise InputError(f"format {document['format']} needs a newer release of mmassoc")
        return reader(document, folder)


def read_tournament(document: Document, folder: Path) -> TournamentResult:
    scenario = _scenario(document, folder)
    policies = [
        _read_policy(entry, _get(document, "format", int))
        for entry in _get(document, "policies", _Documents)
    ]
    for policy in policies:
        with located(f"policy {policy.name!r}"):
            _check_policy(policy, scenario, len(policies[0].samples.get("cost", ())))
    _get(document, "lower_bound", Annotated[float, Field(ge=0)] | None)
    _get(document, "version", str)
    rest = _fields(TournamentResult, document, "scenario", "policies", "by_drop", "kept_records")
    rest["kept_records"] = folder.absolute()
    by_drop = _read_drops(document, scenario, [policy.samples["cost"] for policy in policies])
    result = TournamentResult(scenario, policies=policies, by_drop=by_drop, **rest)
    for policy in policies:
        if not set(policy.unstable_drops) <= {drop.drop_seed for drop in by_drop}:
            raise InputError(f"policy {policy.name!r}: unstable_drops names an unknown drop")
    require_metric("rank_by", result.rank_by, scenario)
    return result


def _read_drops(
    document: Document, scenario: Scenario, figures: list[list[Any]]
) -> list[DropRecord]:
    """If there are any, each list of `figures` must have an entry for each."""
    drops: list[DropRecord] = _records({"by_drop": []} | document, "by_drop", list[DropRecord])
    for drop in drops:
        sizes = [drop.offered_load, drop.interfered_capacity or 0, drop.lower_bound or 0]
        if scenario.site_map is None or drop.capacity <= 0 or min(sizes) < 0:
            raise InputError(f"by_drop: drop {drop.drop_seed} is damaged")
    for own in figures if drops else ():
        _require_length("by_drop", drops, len(own))
    return drops


def _read_policy(entry: Document, saved_format: int) -> PolicyResult:
    """Format 1 had six metrics, and null says that the others were not measured.

    Formats 1 and 2 kept no pooled percentiles, so theirs stay the means of their samples.
    """
    policy = PolicyResult(**_fields(PolicyResult, entry, "pooled"))
    if saved_format >= 3:
        return replace(policy, pooled=_records(entry, "pooled", dict[str, Percentile]))
    if saved_format == 2:
        return policy
    unmeasured: _Numbers = [None] * len(policy.samples.get("cost", ()))
    return replace(policy, samples=policy.samples | dict.fromkeys(_SINCE_FORMAT_2, unmeasured))


def _check_policy(policy: PolicyResult, scenario: Scenario, replications: int) -> None:
    for metric in dict.fromkeys([*metric_names(scenario), *policy.samples]):
        samples = policy.samples.get(require_metric("samples", metric, scenario), [])
        _require_length(f"samples of {metric}", samples, max(replications, 1))
        if not all(0 <= (sample or 0) < _LARGEST_SAMPLE for sample in samples):
            raise InputError(f"a sample of {metric} is out of range")
    for metric, found in policy.pooled.items():
        if not METRICS[require_metric("pooled", metric, scenario)].percent:
            raise InputError(f"pooled: {metric} is not a percentile")
        if found.pseudo_values:
            groups = min(replications, MOST_GROUPS)
            _require_length(f"pseudo_values of {metric}", found.pseudo_values, groups)
        sizes = [found.value, found.step, *map(abs, found.pseudo_values)]
        if not all(0 <= size < _LARGEST_SAMPLE for size in sizes):
            raise InputError(f"the pooled {metric} is out of range")
    if None in policy.samples["cost"]:
        raise InputError("a sample of cost is null")
    stations, marks = len(scenario.network.stations), len(curve_slots(scenario))
    by_place = {f"station_{name}": stations for name in ("share", *STATION_FIGURES)}
    for name in ("station", "users", "delay", "throughput"):
        by_place[f"zone_{name}"] = len(scenario.network.reach)
    for key, length in {
        **by_place,
        "running_cost": marks,
        "running_cost_half_width": marks,
        "delay_percentiles": 99,
        "throughput_percentiles": 99,
    }.items():
        if (values := getattr(policy, key)) is not None:
            _require_length(key, values, length)
    for name, widths in policy.station_half_widths.items():
        _require_length(f"station_half_widths of {name}", widths, stations)
    for key in ("zone_station", "overloaded_stations"):
        if not all(0 <= (station or 0) < stations for station in getattr(policy, key) or ()):
            raise InputError(f"{key} names a station that does not exist")
    if policy.overloaded_stations and policy.station_load is None:
        raise InputError("overloaded_stations needs station_load")


def _read_sweep(document: Document, folder: Path) -> SweepResult:
    points = [
        SweepPoint(_get(entry, "values", Document), read_tournament(entry, folder))
        for entry in _get(document, "points", _Documents)
    ]
    if len({tuple(point.values) for point in points}) > 1:
        raise InputError("its points differ in their keys")
    return SweepResult(points, _get(document, "version", str))


def _read_reproduction(document: Document, folder: Path) -> ReproductionResult:
    sweeps = _get(document, "sweeps", dict[str, Document])
    result = ReproductionResult(
        {name: _read_sweep(sweep, folder) for name, sweep in sweeps.items()},
        _get(document, "version", str),
    )
    try:
        result.to_dict()
    except (KeyError, ValueError):
        raise InputError("it lacks some of the paper's experiments") from None
    return result


def _read_index(document: Document, folder: Path) -> IndexResult:
    scenario = _scenario(document, folder)
    stations = []
    for entry in _get(document, "stations", _Documents):
        index, log10 = (_get(entry, key, _Numbers) for key in ("index", "log10_index"))
        for values in (index, log10):
            _require_length("an index", values, scenario.network.buffer + 1)
        values = np.nan_to_num(np.array(index, dtype=float), nan=np.inf)
        logs = np.nan_to_num(np.array(log10, dtype=float), nan=np.inf)
        logs[(values == 0) & (logs == np.inf)] = -np.inf
        labels = _fields(StationIndex, entry, "index", "log10_index")
        stations.append(StationIndex(index=values, log10_index=logs, **labels))
    return IndexResult(
        scenario, _get(document, "method", str), stations, _get(document, "version", str)
    )


def _read_export(document: Document, folder: Path) -> ExportResult:
    result = ExportResult(
        _scenario(document, folder), **_fields(ExportResult, document, "scenario")
    )
    for name, table in result.tables.items():
        widths = {len(row) for row in table}
        least, most = {"stations": (3, 3), "link": (3, 4)}.get(name, (2, math.inf))
        if len(table) < 2 or len(widths) > 1 or not least <= min(widths) <= most:
            raise InputError(f"the table {name!r} is damaged")
    if not result.tables:
        raise InputError("it has no tables")
    return result


def _read_bound(document: Document, folder: Path) -> BoundResult:
    return BoundResult(_scenario(document, folder), **_fields(BoundResult, document, "scenario"))


def _read_description(document: Document, folder: Path) -> Description:
    tables = [
        TableReading(
            columns=[
                ColumnReading(**_fields(ColumnReading, column))
                for column in _get(entry, "columns", _Documents)
            ],
            **_fields(TableReading, entry, "columns"),
        )
        for entry in _get(document, "tables", list[Document])
    ]
    signal = (
        _records(document, "signal", SignalPercentiles | None) if "signal" in document else None
    )
    for name, percentiles in signal.curves.items() if signal else ():
        _require_length(f"the signal's {name}", percentiles, len(SignalPercentiles.PERCENTS))
    rest = _fields(Description, document, "scenario", "tables", "signal")
    return Description(_scenario(document, folder), tables, signal=signal, **rest)


def _read_capacity(document: Document, folder: Path) -> CapacityResult:
    scenario = _scenario(document, folder)
    policies = _records(document, "policies", Annotated[list[PolicyCapacity], Field(min_length=1)])
    rest = _fields(CapacityResult, document, "scenario", "policies", "by_drop")
    by_drop = _read_drops(document, scenario, [policy.by_drop for policy in policies])
    result = CapacityResult(scenario, policies=policies, by_drop=by_drop, **rest)
    if not (result.targets and mean_loads(scenario, by_drop).offered):
        raise InputError("it needs a target, and a scenario with traffic")
    measured = {require_metric("targets", name, scenario) for name in criteria(result.targets)}
    for policy in result:
        scales = [policy.scale.mean, *(reading.scale for reading in policy.readings)]
        if (
            not any(reading.metrics for reading in policy.readings)
            or any(set(reading.metrics) not in (measured, set()) for reading in policy.readings)
            or not all(scale is None or 1e-9 <= scale <= 1e9 for scale in scales)
        ):
            raise InputError(f"policy {policy.name!r}: its scale or its readings are damaged")
        for reading in policy.readings:  # format 2 let their intervals leave the metrics' ranges
            for name, value in reading.metrics.items():
                reading.metrics[name] = clipped(value, METRICS[name].highest)
    return result


def _read_tuning(document: Document, folder: Path) -> TuningResult:
    with located("validation"):
        validation = read_tournament(_get(document, "validation", Document), folder)
    result = TuningResult(validation=validation, **_fields(TuningResult, document, "validation"))
    if len({TUNED, result.untuned} & {policy.name for policy in validation}) < 2:
        raise InputError("its validation lacks the tuned policy or the untuned one")
    for key in result.ranges:
        _get(result.parameters, key, float | Annotated[list[float], Field(min_length=1)])
    return result


_READERS: dict[str, Callable[[Document, Path], Result]] = {
    TournamentResult.kind: read_tournament,
    SweepResult.kind: _read_sweep,
    ReproductionResult.kind: _read_reproduction,
    IndexResult.kind: _read_index,
    ExportResult.kind: _read_export,
    Description.kind: _read_description,
    BoundResult.kind: _read_bound,
    CapacityResult.kind: _read_capacity,
    TuningResult.kind: _read_tuning,
}


def _any_kind(document: Document, folder: Path) -> Result:
    kind = _get(document, "kind", str)
    if kind not in _READERS:
        raise InputError(f"kind must be one of {', '.join(_READERS)}, not {kind!r}")
    return _READERS[kind](document, folder)


def _scenario(document: Document, folder: Path) -> Scenario:
    keys = _get(document, "scenario", Document)
    with located("scenario"):
        return build_scenario(keys, folder)


def _fields(record: Any, document: Document, *skipped: str) -> dict[str, Any]:
    """A dataclass's fields, checked. One with a default may be missing, as in an older format."""
    return {
        field.name: _get(document, field.name, field.type)
        for field in fields(record)
        if field.name not in skipped and (field.name in document or not _has_default(field))
    }


def _has_default(field: Any) -> bool:
    return field.default is not MISSING or field.default_factory is not MISSING


def _get(document: Document, key: str, expected: Any) -> Any:
    if key not in document:
        raise InputError(f"{key} is missing")
    try:
        return _adapter(expected).validate_python(document[key], strict=True)
    except ValidationError as error:
        raise InputError(f"{key}: {error.errors()[0]['msg']}") from None


def _records(document: Document, key: str, expected: Any) -> Any:
    """Nested dataclasses, which strict validation builds only from JSON text."""
    try:
        return _adapter(expected).validate_json(json.dumps(_get(document, key, Any)), strict=True)
    except ValidationError as error:
        [first, *_] = error.errors()
        raise InputError(f"{'.'.join(map(str, [key, *first['loc']]))}: {first['msg']}") from None


@cache
def _adapter(expected: Any) -> TypeAdapter[Any]:
    return TypeAdapter(expected)


def _require_length(what: str, values: list[Any], length: int) -> None:
    if len(values) != length:
        raise InputError(f"{what} has {len(values)} values where {length} belong")


def _finite(numeral: str) -> float:
    if not math.isfinite(number := float(numeral)):
        raise ValueError(f"{numeral} is not a finite number")
    return number
