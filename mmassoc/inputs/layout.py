"""A scenario's [layout], and the stations that it makes."""

from collections.abc import Iterator
from typing import Any

from mmassoc.errors import InputError, suggestion
from mmassoc.inputs import schema
from mmassoc.inputs.entries import StationEntries
from mmassoc.inputs.overrides import in_group
from mmassoc.inputs.positions import POSITION_KEYS
from mmassoc.model import limits
from mmassoc.radio.budget import Radio
from mmassoc.radio.layout import Hexagons, sites_in_rings

DEFAULT_SITES = 19
MAX_SECTORS = 6

_MAX_RINGS = 57  # the most that stay within the limit on stations


def read_layout(keys: schema.Keys, radio: Radio) -> Hexagons:
    section = schema.parse(schema.LayoutSection, keys)
    count = DEFAULT_SITES if section.sites is None else section.sites
    if schema.at_most_one(section, "sites", "rings") == "rings":
        count = sites_in_rings(limits.whole_number("rings", section.rings, 0, _MAX_RINGS))
    spacing = section.spacing_m
    if spacing is None:
        spacing = 2 * radio.propagation.cell_radius_m
    sectors = 1 if section.sectors is None else section.sectors
    limits.whole_number("sectors", sectors, 1, MAX_SECTORS)
    key = "sites" if sectors == 1 else f"sites, with {sectors} sectors each,"
    return Hexagons(
        limits.whole_number(key, count, 1, limits.MAX_STATIONS // sectors),
        limits.real_number("spacing_m", spacing, 1, 15_000),
        sectors,
        wrap_around=bool(section.wrap_around),
    )


def laid_out(layout: Hexagons, listed: StationEntries) -> StationEntries:
    """The layout's stations. A listed one changes those that have its name, or else is added."""
    entries = dict(_stations(layout))
    places = {keys["name"]: place for place, keys in entries.items()}
    for place, keys in listed.items():
        name = str(keys.get("name", ""))
        if name in places:
            entries[places[name]] |= keys
        elif group := in_group(name, names := list(places)):
            for member in (names[position] for position in group):
                entries[places[member]] |= keys | {"name": member}
        elif keys.keys().isdisjoint(POSITION_KEYS):
            raise InputError(
                f"{place}: [layout] makes the stations, so a listed one must change one of those, "
                f"by its name, or else have x and y. {suggestion(name, places)}"
            )
        else:
            entries[place] = dict(keys)
            places |= {name: place} if name else {}
    return entries


def _stations(layout: Hexagons) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each one's place in messages, and its keys."""
    for site, (x, y) in enumerate(layout.positions.tolist(), start=1):
        for sector, azimuth in enumerate(layout.azimuths_deg, start=1):
            keys = {"name": f"bs{site}", "x": x, "y": y}
            if layout.sectors > 1:
                keys |= {"name": f"bs{site}-{sector}", "azimuth_deg": azimuth}
            yield f"station {keys['name']}", keys
