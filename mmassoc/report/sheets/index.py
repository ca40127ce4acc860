"""The Whittle index tables, and how a controller uses them."""

import math

import numpy as np

from mmassoc.report.blocks import Sections, Sheet, TextTable, number
from mmassoc.report.sheets import Presentation, scenario
from mmassoc.results.index import IndexResult, StationIndex

_ROWS = 21
_MOST_STATIONS = 24


def summary(result: IndexResult) -> Sheet:
    return [f"{scenario.headline(result.scenario)}\n{result.rule}", *_tables(result)]


def verdict(result: IndexResult) -> str:
    return result.rule


def body(result: IndexResult) -> Sheet:
    return [scenario.headline(result.scenario), *_tables(result)]


def details(result: IndexResult) -> Sections:
    return {"The scenario": scenario.details(result.scenario)}


def _tables(result: IndexResult) -> Sheet:
    network, stations = result.scenario.network, result.stations[:_MOST_STATIONS]
    queues = np.unique(np.linspace(0, network.buffer, _ROWS).round().astype(int))
    rows = [[str(x), *(_cell(station, x) for station in stations)] for x in queues]
    title = f"Whittle index ({result.method})"
    if network.has_links:
        rows.insert(0, ["mean_airtime", *(number(station.mean_airtime) for station in stations)])
        title += "; queue and airtime are in deliveries"
    parts = [
        f"{shown} of {total:,} {noun}"
        for shown, total, noun in [
            (len(queues), network.buffer + 1, "rows"),
            (len(stations), len(result.stations), "stations"),
        ]
        if shown < total
    ]
    table = TextTable(title, ["queue", *(station.name for station in stations)], rows)
    return (
        [table, f"These are {' for '.join(parts)}. CSV and JSON hold them all."]
        if parts
        else [table]
    )


def _cell(station: StationIndex, queue: int) -> str:
    value, log10 = station.index[queue], station.log10_index[queue]
    if math.isinf(value) and math.isfinite(log10):
        return f"{10 ** (log10 % 1):.4f}e+{math.floor(log10)}"
    return number(value)


PRESENTATION = Presentation("Whittle index", summary, verdict, body, details)
