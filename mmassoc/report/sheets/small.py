"""The results that need one table each."""

import math

import numpy as np

from mmassoc.report.blocks import Grid, Sheet, number
from mmassoc.report.sheets import scenario
from mmassoc.results.bound import BoundResult
from mmassoc.results.contract import ContractResult
from mmassoc.results.index import IndexResult, StationIndex
from mmassoc.results.listing import Listing

_INDEX_ROWS = 21


def index(result: IndexResult) -> Sheet:
    buffer = result.scenario.network.buffer
    queues = np.unique(np.linspace(0, buffer, _INDEX_ROWS).round().astype(int))
    sheet: Sheet = [
        f"{scenario.headline(result.scenario)}\nA user joins the station with the least index.",
        Grid(
            f"Whittle index ({result.method})",
            ["queue", *(station.name for station in result.stations)],
            [[str(x), *(_index_cell(station, x) for station in result.stations)] for x in queues],
        ),
    ]
    if len(queues) <= buffer:
        sheet.append(f"These are {len(queues)} of {buffer + 1:,} rows. CSV and JSON hold them all.")
    return sheet


def full_index(result: IndexResult) -> Sheet:
    return [*index(result), *scenario.details(result.scenario)]


def bound(result: BoundResult) -> Sheet:
    network = result.scenario.network
    rows = [
        ["lower bound", number(result.lower_bound)],
        ["optimum, reading file sizes", number(result.optimum, 4)],
        ["optimum, blind to file sizes", number(result.size_blind_optimum, 4)],
    ]
    return [
        f"{scenario.headline(result.scenario)}\n"
        + scenario.load_line(network.offered_load, network.capacity),
        Grid("Policies that lose no packets", ["", "cost per slot"], rows),
        *(f"{note[0].upper()}{note[1:]}." for note in result.notes if note),
    ]


def contract(result: ContractResult) -> Sheet:
    outcomes = {True: "pass", False: "FAIL", None: "not checked"}
    rows = [[check.rule, outcomes[check.passed]] for check in result.checks]
    return [
        Grid(f"Contract for {result.policy}", ["rule", "outcome"], rows, words=(1,)),
        *(f"Cause: {check.cause}" for check in result.checks if check.cause),
    ]


def listing(result: Listing) -> Sheet:
    """A table for each origin, which leaves the width to the descriptions."""
    groups: dict[str, list[list[str]]] = {}
    header = [key for key in result.entries[0] if key != "origin"]
    for entry in result.entries:
        cells = [f"{entry[key]:.0%}" if key == "load" else str(entry[key]) for key in header]
        groups.setdefault(entry.get("origin", "mmassoc"), []).append(cells)
    words = tuple(i for i, key in enumerate(header) if isinstance(result.entries[0][key], str))
    return [
        Grid(f"{result.subject.capitalize()} from {origin}", header, rows, words=words)
        for origin, rows in groups.items()
    ]


def _index_cell(station: StationIndex, queue: int) -> str:
    value, log10 = station.index[queue], station.log10_index[queue]
    if math.isinf(value) and math.isfinite(log10):
        return f"{10 ** (log10 % 1):.4f}e+{math.floor(log10)}"
    return number(value)
