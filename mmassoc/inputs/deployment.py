"""A scenario's [radio], [users] and [layout], turned into zones and a map."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located, suggestion, warn
from mmassoc.inputs import schema
from mmassoc.inputs.coverage import coverage_map, given_spots
from mmassoc.inputs.interference import HOW_TO_INTERFERE
from mmassoc.inputs.overrides import FORMULA_KEYS, Overrides
from mmassoc.inputs.places import Coverage, StationEntries, entry_names
from mmassoc.inputs.positions import MAX_DISTANCE_M, POSITION_KEYS, Plane, Positions
from mmassoc.inputs.stations import StationSections, station_names
from mmassoc.model import Units, limits
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import Radio, checked
from mmassoc.radio.drop import Drop, Survey, dropped
from mmassoc.radio.layout import Hexagons, Hotspot, Rectangle, scatter_spots

DEFAULT_SITES = 19
LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE = 2_000, 20
ANTENNA_KEYS = ("power_dbm", "gain_db", "height_m")
DEPLOYMENT_SECTIONS = ("radio", "users", "layout")

_MAX_RINGS = 57  # the most that stay within the limit on stations


def expects_positions(top: schema.ScenarioSection) -> bool:
    """Whether a site list is to be read for its positions, even if it has rates too."""
    needs_units = "mbps" in top.arrivals and "slot_seconds" not in top.arrivals
    return bool(top.given(*DEPLOYMENT_SECTIONS)) or (needs_units and top.zones is None)


def has_deployment_keys(entries: StationEntries) -> bool:
    """Whether any station has a key that only a deployment reads."""
    keys = {*POSITION_KEYS, *ANTENNA_KEYS}
    return any(not keys.isdisjoint(entry) for entry in entries.values())


class Deployment:
    """Read in two steps, because a layout or a map may supply the stations."""

    def __init__(self, top: schema.ScenarioSection, folder: Path, overrides: Overrides) -> None:
        self._top, self._folder = top, folder
        with located("[radio]"):
            self._keys = schema.parse(schema.RadioSection, top.radio or {})
            source = schema.at_most_one(self._keys, "model", "map", "path_gain")
            self._is_mapped = source in ("map", "path_gain")
            self._radio = Radio(**self._keys.given(*(field.name for field in fields(Radio))))
            if self._is_mapped:
                self._check_formula_keys(overrides)
        with located("[users]"):
            self._users = schema.parse(schema.UsersSection, top.users or {})
        with located("[layout]"):
            self._layout = None if top.layout is None else self._hexagons(top.layout)
        self._coverage: Coverage | None = None

    def entries(self, listed: StationEntries) -> StationEntries:
        """The stations: those of the layout, else those listed, else those of the map."""
        entries = self._laid_out(self._layout, listed) if self._layout else listed
        if not self._is_mapped:
            return entries
        names = entry_names(entries)
        with located("[radio]"):
            self._coverage = coverage_map(
                self._keys, names or None, self._folder, self._top.encoding
            )
        mapped = enumerate(self._coverage.station_names, start=1)
        return entries or {f"station {number}": {"name": name} for number, name in mapped}

    @property
    def lists_spots(self) -> bool:
        """Whether the spots have row numbers that a traffic log could name."""
        return self._is_mapped or self._users.positions is not None

    def drop(self, sections: StationSections, kept: int, units: Units, minislots: int) -> Drop:
        """The links to the first `kept` stations. The users are spread as if all were there."""
        sites = Positions.of_sections(sections)
        if sites is None and not self._is_mapped:
            raise self._missing_positions(sections)
        schema.refuse(self._top, ["zones", "site_map"], "a deployment makes its own zones")
        schema.refuse(self._top, ["interference"], HOW_TO_INTERFERE)
        plane, sites_m, spots_m, weights = self._places(sites)
        power, gain, height = (self._by_station(sections, key)[:kept] for key in ANTENNA_KEYS)
        survey = Survey(
            signals_dbm=power + gain,
            heights_m=height,
            weights=weights,
            sites=None if sites_m is None else sites_m[:kept],
            spots=spots_m,
            loss_db=self._coverage.loss_db[:, :kept] if self._coverage else None,
        )
        drop = dropped(survey, self._radio, units, minislots)
        _report_uncovered(drop, weights)
        recipe = self._recipe(sections, len(weights), plane)
        return drop._replace(site_map=replace(drop.site_map, recipe=recipe))

    def _places(
        self, sites: Positions | None
    ) -> tuple[Plane | None, Floats | None, Floats | None, Floats]:
        """The plane, the sites and spots on it, and the spots' weights. A map may place neither."""
        with located("[users]"):
            given = given_spots(self._users, self._coverage, self._folder, self._top.encoding)
        if given is None:
            assert sites is not None  # or else there is a map, which has spots
            plane = Plane(sites)
            sites_m = plane.metres(sites)
            with located("[users]"):
                return plane, sites_m, *self._scattered(plane, sites_m)
        spots = Positions.of_spots(given)
        if (anchors := sites or spots) is None:
            return None, None, None, given.weight
        plane = Plane(anchors)
        return (
            plane,
            None if sites is None else plane.metres(sites),
            None if spots is None else plane.metres(spots),
            given.weight,
        )

    def _missing_positions(self, sections: StationSections) -> InputError:
        keys = [*self._keys.model_fields_set, *self._users.model_fields_set]
        keys += [key for section in sections.values() for key in section.given(*ANTENNA_KEYS)]
        return InputError(
            f"{min(keys, default='[radio] or [users]')} is for a deployment, whose stations need "
            "positions (x and y in metres, or latitude and longitude), a [layout] or a coverage map"
        )

    def _check_formula_keys(self, overrides: Overrides) -> None:
        reason = "a coverage map holds the path loss already, so {} has no effect"
        for key in overrides.settings:
            if key.startswith(("radio.", "stations.")) and key.rpartition(".")[2] in FORMULA_KEYS:
                raise InputError(reason.format(key))
        for key in self._keys.given(*FORMULA_KEYS):
            warn(reason.format(key))

    def _hexagons(self, keys: schema.Keys) -> Hexagons:
        section = schema.parse(schema.LayoutSection, keys)
        count = DEFAULT_SITES if section.sites is None else section.sites
        if schema.at_most_one(section, "sites", "rings") == "rings":
            rings = limits.whole_number("rings", section.rings, 0, _MAX_RINGS)
            count = 1 + 3 * rings * (rings + 1)
        default_spacing = 2 * self._radio.propagation.cell_radius_m
        spacing = default_spacing if section.spacing_m is None else section.spacing_m
        return Hexagons(
            limits.whole_number("sites", count, 1, limits.MAX_STATIONS),
            limits.real_number("spacing_m", spacing, 1, 15_000),
        )

    @staticmethod
    def _laid_out(layout: Hexagons, listed: StationEntries) -> StationEntries:
        """Listed stations change those of the layout that have their names."""
        sites = {
            f"bs{n}": {"x": x, "y": y} for n, (x, y) in enumerate(layout.positions.tolist(), 1)
        }
        for place, keys in listed.items():
            if (name := str(keys.get("name", ""))) not in sites:
                raise InputError(
                    f"{place}: [layout] makes the stations, so a listed one can only change one "
                    f"of those, by its name. {suggestion(name, sites)}"
                )
            sites[name] |= keys
        return {f"station {name}": keys for name, keys in sites.items()}

    def _by_station(self, sections: StationSections, key: str) -> Floats:
        values = np.full(len(sections), getattr(self._radio, key))
        for position, (place, section) in enumerate(sections.items()):
            if (own := getattr(section, key)) is not None:
                with located(place):
                    values[position] = checked(key, own)
        return values

    def _scattered(self, plane: Plane, sites_m: Floats) -> tuple[Floats, Floats]:
        count = self._users.count
        if count is None:
            count = max(LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE * len(sites_m))
        hotspots = [
            _hotspot(f"hot spot {number}", keys, plane)
            for number, keys in enumerate(self._users.hotspots or [], start=1)
        ]
        area = self._layout or Rectangle.around(sites_m, self._radio.propagation.cell_radius_m)
        count = limits.whole_number("count", count, 1, limits.MAX_ZONES)
        return scatter_spots(area, count, hotspots, self._radio.drop_seed)

    def _recipe(self, sections: StationSections, count: int, plane: Plane | None) -> dict[str, Any]:
        """How the drop was made, for whoever reads a result."""
        radio = asdict(self._radio)
        if self._is_mapped:
            unused = ["model", *FORMULA_KEYS]
            radio = {"map": _source(self._keys.map)} | {
                key: value for key, value in radio.items() if key not in unused
            }
        users: dict[str, Any] = {"count": count}
        if self._users.positions is not None:
            users["positions"] = _source(self._users.positions)
        if self._users.hotspots:
            hotspots = (schema.parse(schema.HotspotSection, keys) for keys in self._users.hotspots)
            users["hotspots"] = [hotspot.model_dump(exclude_none=True) for hotspot in hotspots]
        antennas = {
            name: own
            for name, section in zip(station_names(sections), sections.values(), strict=True)
            if (own := section.given(*ANTENNA_KEYS))
        }
        recipe = {
            "radio": radio,
            "users": users,
            "layout": self._layout and asdict(self._layout),
            "stations": antennas,
            "origin": plane and plane.origin,
        }
        return {key: value for key, value in recipe.items() if value}


def _hotspot(place: str, keys: schema.Keys, plane: Plane) -> Hotspot:
    with located(place):
        section = schema.parse(schema.HotspotSection, keys)
        radius = limits.real_number("radius_m", section.radius_m, 0, MAX_DISTANCE_M)
        share = limits.real_number("share", section.share, 0, 1)
    centre = Positions.of_sections({place: section})
    if centre is None:
        raise InputError(f"{place} needs x and y, or latitude and longitude")
    x, y = plane.metres(centre)[0]
    return Hotspot(x, y, radius, share)


def _source(value: object) -> str:
    return Path(value).name if isinstance(value, str) else "an array"


def _report_uncovered(drop: Drop, weights: Floats) -> None:
    if outside := np.count_nonzero(weights[drop.spot_zones < 0]):
        count = np.count_nonzero(weights)
        warn(
            f"{outside:,} of {count:,} spots, with {1 - drop.site_map.coverage:.1%} of the users, "
            "are outside coverage: they have no link, and bring no traffic"
        )
