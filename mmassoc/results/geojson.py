"""A tournament's stations and spots as GeoJSON (RFC 7946), with one point for each.

A point has each policy's figures under names such as "snr_delay_ms", so that a GIS can colour by
any of them.
"""

import json
from collections.abc import Callable, Iterator

from mmassoc.results.places import (
    Columns,
    spot_figures,
    spot_places,
    station_figures,
    station_places,
)
from mmassoc.results.tournament import PolicyResult, TournamentResult


def geojson_text(result: TournamentResult) -> str | None:
    """None unless positions were given as latitudes and longitudes."""
    features = [
        *_features(result, "station", station_places(result.scenario), station_figures),
        *_features(result, "spot", spot_places(result), spot_figures),
    ]
    lines = ",\n".join(features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n' if features else None


def _features(
    result: TournamentResult,
    kind: str,
    places: Columns,
    figures: Callable[[TournamentResult, PolicyResult], Columns],
) -> Iterator[str]:
    if "latitude" not in places:
        return
    points = zip(places.pop("longitude"), places.pop("latitude"), strict=True)
    del places["x"], places["y"]
    # A field has one type in a GIS, and a spot's number shares this one with the stations' names.
    columns: Columns = {"name": list(map(str, places.pop(kind)))} | places
    for policy in result:
        columns |= {f"{policy.name}_{name}": own for name, own in figures(result, policy).items()}
    for point, *cells in zip(points, *columns.values(), strict=True):
        known = {name: cell for name, cell in zip(columns, cells, strict=True) if cell is not None}
        geometry = {"type": "Point", "coordinates": point}
        yield json.dumps(
            {"type": "Feature", "geometry": geometry, "properties": {"kind": kind} | known}
        )
