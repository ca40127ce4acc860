"""A scenario's [radio], [users] and [layout], turned into zones and a map."""

from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located, warn
from mmassoc.inputs import schema
from mmassoc.inputs.entries import StationEntries, entry_names
from mmassoc.inputs.interference import HOW_TO_INTERFERE
from mmassoc.inputs.layout import laid_out, read_layout
from mmassoc.inputs.maps.coverage import Coverage
from mmassoc.inputs.maps.source import coverage_map, goes_by_order
from mmassoc.inputs.overrides import BUILDING_KEYS, FORMULA_KEYS, Overrides
from mmassoc.inputs.placement import Placement
from mmassoc.inputs.places.spots import Spots
from mmassoc.inputs.positions import HOW_TO_PLACE, Plane, Positions
from mmassoc.inputs.signal import measure_if_asked
from mmassoc.inputs.stations import StationSections, station_names, station_sections
from mmassoc.inputs.transmitters import (
    TRANSMITTER_KEYS,
    own_keys,
    transmitters,
    warn_of_likely_slips,
)
from mmassoc.inputs.users import listed_spots
from mmassoc.inputs.within import Circle
from mmassoc.model import Units
from mmassoc.model.arrays import Floats
from mmassoc.radio.budget import Radio, checked
from mmassoc.radio.drop import Drop, dropped
from mmassoc.radio.survey import Survey

_SAVED_ELSEWHERE = ("azimuth_deg", "enabled")  # in the map and the station, so not in the recipe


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
        self._within = None if top.within is None else Circle.of_keys(top.within)
        if self._layout:
            schema.refuse(top, ["within"], "a [layout] makes only as many sites as you ask for")
        self._coverage: Coverage | None = None

    @property
    def site_list_cut(self) -> Circle | None:
        """The circle that a site list can be cut to while it is read."""
        return None if goes_by_order(self._keys) else self._within

    def entries(self, listed: StationEntries) -> StationEntries:
        """The stations: those of the layout, else those listed, else those of the map."""
        entries = laid_out(self._layout, listed) if self._layout else listed
        if self._is_mapped:
            with located("[radio]"):
                self._coverage = coverage_map(
                    self._keys, entry_names(entries) or None, self._folder, self._top.encoding
                )
            entries = self._coverage.station_entries(entries)
        return self._inside(entries, self._within) if self._within and entries else entries

    @property
    def lists_spots(self) -> bool:
        """Whether the spots have row numbers that a traffic log could name."""
        return self._is_mapped or self._users.positions is not None

    def drop(self, sections: StationSections, kept: int, units: Units, minislots: int) -> Drop:
        """The links to the first `kept` stations. The users are spread as if all were there.

        Its `spot_zones` are by listed spot, those that a mask or `within` left out included.
        """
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
        with located("[users]"):
            given, listed = listed_spots(
                self._users, self._coverage, self._folder, self._top.encoding, self._within
            )
        placement = Placement(self._users, self._radio, self._layout, self._within)
        plane, sites_m, spots_m, weights = placement.of(sites, given)
        survey = Survey(
            radio=self._radio,
            stations=transmitters(own[:kept], self._radio),
            weights=weights,
            sites=None if sites_m is None else sites_m[:kept],
            spots=spots_m,
            loss_db=given.loss_db[:, :kept] if isinstance(given, Coverage) else None,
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
        ids = [section.id or "" for section in sections.values()][:kept]
        site_map = replace(
            drop.site_map,
            recipe=self._recipe(dict(zip(names, own, strict=False)), len(weights), plane),
            station_ids=ids if any(ids) else None,
        )
        drop = drop._replace(site_map=site_map)
        return drop if given is None else _by_listed_spot(drop, given, listed)

    def _inside(self, entries: StationEntries, within: Circle) -> StationEntries:
        """The stations in the circle, by their names of before. The map loses the others too."""
        if (sites := Positions.of_sections(station_sections(entries))) is None:
            return entries
        coordinates = dict(zip(sites.keys, sites.rows.T, strict=True))
        kept = np.flatnonzero(within.holds(coordinates, "the scenario", "site")).tolist()
        names, places = entry_names(entries), list(entries)
        if self._coverage is not None:
            self._coverage = replace(
                self._coverage,
                station_names=[names[at] for at in kept],
                loss_db=self._coverage.loss_db[:, kept],
            )
        return {places[at]: {"name": names[at]} | entries[places[at]] for at in kept}

    def _missing_positions(self, sections: StationSections) -> InputError:
        keys = [*self._keys.model_fields_set, *self._users.model_fields_set]
        keys += [key for own in sections.values() for key in own.given(*TRANSMITTER_KEYS, "id")]
        keys += self._top.given("within")
        listed = self._top.stations
        return InputError(
            f"{min(keys, default='[radio] or [users]')} is for a deployment, whose stations need "
            "positions (x and y in metres, or latitude and longitude), a [layout] or a coverage map"
            + (f". {listed} has no positions, {HOW_TO_PLACE}" if isinstance(listed, str) else "")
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

    def _recipe(
        self, stations: dict[str, dict[str, Any]], count: int, plane: Plane | None
    ) -> dict[str, Any]:
        """How the drop was made, for whoever reads a result. `stations` has their own keys."""
        radio = asdict(self._radio)
        if self._is_mapped:
            unused = ["model", *_unused_beside_a_map(stations.values())]
            radio = {"map": _source(*self._keys.given("map", "path_gain").values())} | {
                key: value for key, value in radio.items() if key not in unused
            }
        users: dict[str, Any] = {"count": count} | self._users.given("min_distance_m")
        if self._buildings.get("indoor") and not self._is_mapped:
            users |= {key: getattr(Survey, key) for key in BUILDING_KEYS} | self._buildings
        if self._users.positions is not None:
            users["positions"] = _source(self._users.positions)
        if self._coverage is not None:
            if self._users.positions is not None and self._coverage.coordinates:
                users["spots"] = "positions"
            elif self._coverage.outdoor is not None:
                users["spots"] = "outdoor cells"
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
            "within": self._within and self._within.keys,
            "stations": antennas,
            "origin": plane and plane.origin,
        }
        return {key: value for key, value in recipe.items() if value}


def _unused_beside_a_map(stations: Iterable[dict[str, Any]]) -> list[str]:
    """Where stations have frequencies of their own, those still say which of them interfere."""
    has_carriers = any("frequency_ghz" in own for own in stations)
    return [key for key in FORMULA_KEYS if not (has_carriers and key == "frequency_ghz")]


def _source(value: object) -> str:
    return Path(value).name if isinstance(value, str) else "an array"


def _by_listed_spot(drop: Drop, spots: Spots, listed: int) -> Drop:
    """With the spots' own numbers and identifiers, and a zone or -1 for each that was listed."""
    order = np.argsort(drop.spot_zones < 0, kind="stable")
    site_map = replace(
        drop.site_map,
        spot_numbers=spots.listed_rows[order] + 1,
        spot_ids=None if spots.ids is None else spots.ids[order].tolist(),
    )
    spot_zones = np.full(listed, -1)
    spot_zones[spots.listed_rows] = drop.spot_zones
    return drop._replace(site_map=site_map, spot_zones=spot_zones)


def _report_uncovered(drop: Drop, weights: Floats) -> None:
    if outside := np.count_nonzero(weights[drop.spot_zones < 0]):
        count = np.count_nonzero(weights)
        warn(
            f"{outside:,} of {count:,} spots, with {1 - drop.site_map.coverage:.1%} of the users, "
            "are outside coverage: they have no link, and bring no traffic"
        )
