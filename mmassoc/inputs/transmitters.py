"""Each station's antenna and carrier: its own keys, or else those of [radio]."""

from collections import Counter
from typing import Any

import numpy as np

from mmassoc.errors import located, warn
from mmassoc.inputs.schema import StationSection
from mmassoc.inputs.stations import StationSections
from mmassoc.model import limits
from mmassoc.radio.budget import Radio, checked
from mmassoc.radio.propagation import MODELS
from mmassoc.radio.survey import Survey, Transmitters

TRANSMITTER_KEYS = Transmitters._fields


def own_keys(sections: StationSections, *, height_goes_by_model: bool) -> list[dict[str, Any]]:
    """By station, those of the keys in which it differs from [radio], checked."""
    stations = []
    for place, section in sections.items():
        with located(place):
            keys = _checked_keys(section)
        if height_goes_by_model and "model" in keys:
            keys.setdefault("height_m", float(MODELS[keys["model"]].height_m))
        stations.append(keys)
    return stations


def transmitters(stations: list[dict[str, Any]], radio: Radio) -> Transmitters:
    """From each station's `own_keys`."""
    defaults = vars(radio) | {"azimuth_deg": np.nan, "enabled": True}
    return Transmitters._make(
        np.array([own.get(key, defaults[key]) for own in stations]) for key in TRANSMITTER_KEYS
    )


def warn_of_likely_slips(survey: Survey, names: list[str]) -> None:
    """Of settings that are possible, but do not do what they seem to."""
    stations = survey.stations
    if survey.loss_db is None:
        if not stations.is_sector.any() and (
            stations.tilt_deg.any() or stations.antenna_rows.max() > 1
        ):
            warn("tilt_deg and antenna_rows have no effect, because no station has an azimuth_deg")
        is_unsteered = stations.is_sector & (stations.tilt_deg != 0) & (stations.antenna_rows == 1)
        if is_unsteered.any():
            warn(
                f"tilt_deg has no effect on {names[is_unsteered.argmax()]!r} or any other sector "
                "of one element. It steers a column: set antenna_rows, such as 8"
            )
        _warn_of_stacked_stations(survey, names)
    bands = set(zip(survey.carriers, stations.bandwidth_mhz, strict=True))
    if survey.radio.isolation_db is not None and len(bands) > survey.carriers.max() + 1:
        warn(
            "stations on one frequency differ in bandwidth. A narrower one is taken to disturb "
            "the whole of a wider one's channel, which overstates its interference"
        )


def _warn_of_stacked_stations(survey: Survey, names: list[str]) -> None:
    all_round = np.flatnonzero(~survey.stations.is_sector & survey.stations.enabled)
    places = {int(at): (survey.site_numbers[at], survey.carriers[at]) for at in all_round}
    counts = Counter(places.values())
    if stacked := [names[at] for at, place in places.items() if counts[place] > 1]:
        warn(
            f"{len(stacked):,} all-round stations, such as {stacked[0]!r}, stand at the position "
            "of another, and share its line of sight, shadowing and blockage. If they are "
            "sectors, give each an azimuth_deg, or set azimuth_column"
        )


def _checked_keys(section: StationSection) -> dict[str, Any]:
    keys = section.given(*TRANSMITTER_KEYS)
    if "model" in keys:
        limits.one_of("model", keys["model"], list(MODELS))
    numbers = (key for key in keys if key not in ("model", "enabled"))
    return keys | {key: checked(key, keys[key]) for key in numbers}
