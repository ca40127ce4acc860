"""A scenario's [radio], [users] and [layout], turned into zones and a map."""

from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located, warn
from mmassoc.inputs import schema
from mmassoc.inputs.coverage import coverage_map, given_spots
from mmassoc.inputs.interference import HOW_TO_INTERFERE
from mmassoc.inputs.layout import laid_out, read_layout
from mmassoc.inputs.overrides import BUILDING_KEYS, FORMULA_KEYS, Overrides
from mmassoc.inputs.places import Coverage, StationEntries, entry_names
from mmassoc.inputs.positions import MAX_DISTANCE_M, POSITION_KEYS, Plane, Positions
from mmassoc.inputs.signal import measure_if_asked
from mmassoc.inputs.stations import StationSections, station_names
from mmassoc.inputs.transmitters import (
    TRANSMITTER_KEYS,
    own_keys,
    transmitters,
    warn_of_likely_slips,
)
from mmassoc.model import Units, limits
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import Radio, checked
from mmassoc.radio.drop import Drop, dropped
from mmassoc.radio.layout import Clearance, Hotspot, Rectangle, scatter_spots
from mmassoc.radio.survey import Survey

LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE = 2_000, 20
DEPLOYMENT_SECTIONS = ("radio", "users", "layout")

_SAVED_ELSEWHERE = ("azimuth_deg", "enabled")  # in the map and the station, so not in the recipe


def expects_positions(top: schema.ScenarioSection) -> bool:
    """Whether a site list is to be read for its positions, even if it has rates too."""
    needs_units = "mbps" in top.arrivals and "slot_seconds" not in top.arrivals
    return bool(top.given(*DEPLOYMENT_SECTIONS)) or (needs_units and top.zones is None)


def has_deployment_keys(entries: StationEntries) -> bool:
    """Whether any station has a key that only a deployment reads."""
    keys = {*POSITION_KEYS, *TRANSMITTER_KEYS} - {"enabled"}
    return any(not keys.isdisjoint(entry) for entry in entries.values())


class Deployment:
    """Read in two steps, because a layout or a map may supply the stations."""

    def __init__(self, top: schema.ScenarioSection, folder: Path, overrides: Overrides) -> None:
        self._top, self._folder, self._overrides = top, folder, overrides
        with located("[radio]"):
            self._keys = schema.parse(schema.RadioSection, top.radio or {})
            source = schema.at_most_one(self._keys, "model", "map", "path_gain")
            self._is_mapped = source in ("map", "path_gain")
            self._radio = Radio(**self._keys.given(*(field.name for field in fields(Radio))))
        with located("[users]"):
            self._users = schema.parse(schema.UsersSection, top.users or {})
            given = self._users.given(*BUILDING_KEYS)
            self._buildings = {key: checked(key, share) for key, share in given.items()}
        with located("[layout]"):
            self._layout = None if top.layout is None else read_layout(top.layout, self._radio)
        self._coverage: Coverage | None = None

    def entries(self, listed: StationEntries) -> StationEntries:
        """The stations: those of the layout, else those listed, else those of the map."""
        entries = laid_out(self._layout, listed) if self._layout else listed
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
        names = station_names(sections)[:kept]
        own = own_keys(sections, height_goes_by_model=self._keys.height_m is None)
        if self._is_mapped:
            self._check_formula_keys(own)
            own = [{key: keys[key] for key in keys if key != "model"} for keys in own]
        plane, sites_m, spots_m, weights = self._places(sites)
        survey = Survey(
            radio=self._radio,
            stations=transmitters(own[:kept], self._radio),
            weights=weights,
            sites=None if sites_m is None else sites_m[:kept],
            spots=spots_m,
            loss_db=self._coverage.loss_db[:, :kept] if self._coverage else None,
            wrap_shifts=self._layout.wrap_shifts if self._layout else None,
            **self._buildings,
        )
        if survey.indoor and "inh" in survey.stations.model:
            raise InputError(
                "[users]: indoor puts walls between users and the street, but stations of the "
                "model 'inh' are in the room with their users; remove indoor"
            )
        warn_of_likely_slips(survey, names)
        drop = dropped(survey, units, minislots)
        measure_if_asked(survey)
        _report_uncovered(drop, weights)
        recipe = self._recipe(dict(zip(names, own, strict=False)), len(weights), plane)
        order = np.argsort(drop.spot_zones < 0, kind="stable")
        numbers = order + 1 if self.lists_spots else None
        return drop._replace(site_map=replace(drop.site_map, recipe=recipe, spot_numbers=numbers))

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
        keys += [key for section in sections.values() for key in section.given(*TRANSMITTER_KEYS)]
        return InputError(
            f"{min(keys, default='[radio] or [users]')} is for a deployment, whose stations need "
            "positions (x and y in metres, or latitude and longitude), a [layout] or a coverage map"
        )

    def _check_formula_keys(self, stations: list[dict[str, Any]]) -> None:
        reason = "a coverage map holds the path loss already, so {} has no effect"
        unused = [*_unused_beside_a_map(stations), *BUILDING_KEYS, "model", "wrap_around"]
        for key in self._overrides.settings:
            if key.rpartition(".")[2] in unused:
                raise InputError(reason.format(key))
        wraps = self._layout and self._layout.wrap_around
        given = [*self._keys.given(*FORMULA_KEYS), *self._buildings, "wrap_around" if wraps else ""]
        for key in given:
            if key in unused:
                warn(reason.format(key))

    def _scattered(self, plane: Plane, sites_m: Floats) -> tuple[Floats, Floats]:
        count = self._users.count
        if count is None:
            sites = len(np.unique(sites_m, axis=0))
            count = max(LEAST_DEFAULT_SPOTS, DEFAULT_SPOTS_PER_SITE * sites)
        hotspots = [
            _hotspot(f"hot spot {number}", keys, plane)
            for number, keys in enumerate(self._users.hotspots or [], start=1)
        ]
        area = self._layout or Rectangle.around(sites_m, self._radio.propagation.cell_radius_m)
        count = limits.whole_number("count", count, 1, limits.MAX_ZONES)
        clearance = None
        if (metres := self._users.min_distance_m) is not None:
            metres = limits.real_number("min_distance_m", metres, 0, MAX_DISTANCE_M)
            clearance = Clearance(sites_m, metres)
        return scatter_spots(area, count, hotspots, self._radio.drop_seed, clearance)

    def _recipe(
        self, stations: dict[str, dict[str, Any]], count: int, plane: Plane | None
    ) -> dict[str, Any]:
        """How the drop was made, for whoever reads a result. `stations` has their own keys."""
        radio = asdict(self._radio)
        if self._is_mapped:
            unused = ["model", *_unused_beside_a_map(stations.values())]
            radio = {"map": _source(self._keys.map)} | {
                key: value for key, value in radio.items() if key not in unused
            }
        users: dict[str, Any] = {"count": count} | self._users.given("min_distance_m")
        if self._buildings.get("indoor") and not self._is_mapped:
            users |= {key: getattr(Survey, key) for key in BUILDING_KEYS} | self._buildings
        if self._users.positions is not None:
            users["positions"] = _source(self._users.positions)
        if self._users.hotspots:
            hotspots = (schema.parse(schema.HotspotSection, keys) for keys in self._users.hotspots)
            users["hotspots"] = [hotspot.model_dump(exclude_none=True) for hotspot in hotspots]
        antennas = {
            name: own
            for name, keys in stations.items()
            if (own := {key: keys[key] for key in keys if key not in _SAVED_ELSEWHERE})
        }
        recipe = {
            "radio": radio,
            "users": users,
            "layout": self._layout and asdict(self._layout),
            "stations": antennas,
            "origin": plane and plane.origin,
        }
        return {key: value for key, value in recipe.items() if value}


def _unused_beside_a_map(stations: Iterable[dict[str, Any]]) -> list[str]:
    """Where stations have frequencies of their own, those still say which of them interfere."""
    has_carriers = any("frequency_ghz" in own for own in stations)
    return [key for key in FORMULA_KEYS if not (has_carriers and key == "frequency_ghz")]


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
