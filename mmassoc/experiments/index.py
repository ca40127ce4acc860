"""The Whittle index tables of a scenario's stations."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

from mmassoc.errors import InputError
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.machine import require_memory
from mmassoc.model import limits
from mmassoc.report import write_report
from mmassoc.results.folder import FolderPath, claimed_folder
from mmassoc.results.index import IndexResult, StationIndex
from mmassoc.results.scenarios import scenario_identity
from mmassoc.solvers.whittle.network import NetworkIndex

_BYTES_PER_ENTRY = 400  # as a row of Python objects, on its way to JSON or CSV


def index(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    method: Literal["exact", "iteration"] = "exact",
    settings: Mapping[str, object] | None = None,
    step_size: float | None = None,
    grid_step: int | None = None,
    max_steps: int | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
) -> IndexResult:
    """Each station's Whittle index for queues 0..buffer.

    On links a user joins the least index * airtime / mean_airtime among the stations in reach.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        method: "iteration" is the paper's own scheme, which raises RunError if it does not
            converge. The three arguments that name steps are for it alone.
        settings: Scenario keys to change, such as {"minislots": 30}.
        step_size: How far each step moves the tax, 0.5 by default.
        grid_step: Every this many queue lengths are solved, 5 by default, and the rest
            interpolated.
        max_steps: Where the iteration gives up, a million by default.
        output: A folder for JSON, CSV, figures and report.html.
        overwrite: Whether to replace another experiment in that folder.
    """
    limits.one_of("method", method, ["exact", "iteration"])
    loaded = load_scenario(scenario, settings)
    network = loaded.network
    require_memory(
        _BYTES_PER_ENTRY * len(network.stations) * (network.buffer + 1),
        f"index tables for {len(network.stations):,} stations and a buffer of {network.buffer:,}",
    )
    options = {"step_size": step_size, "grid_step": grid_step, "max_steps": max_steps}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if given and method == "exact":
        raise InputError(f"{', '.join(given)} applies only to the method iteration")

    if method == "exact":
        tables = NetworkIndex(network)
        tables.solve_all()
    else:
        from mmassoc.solvers.whittle.iteration import iterated_unit_index

        tables = NetworkIndex(network, partial(iterated_unit_index, **given))
    stations = [
        StationIndex(station.name, table.values, table.log10, tables.mean_airtime(station))
        for station, table in zip(
            network.stations, map(tables.table, network.stations), strict=True
        )
    ]
    result = IndexResult(loaded, method, stations)

    if output is not None:
        identity = {"kind": result.kind, "scenario": scenario_identity([loaded])}
        identity["method"] = f"{method} {given or ''}".strip()
        with claimed_folder(output, identity, [loaded], overwrite) as folder:
            write_report(result, folder)
    return result
