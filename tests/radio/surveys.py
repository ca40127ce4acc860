"""Surveys made directly, without a scenario's keys."""

import numpy as np

from mmassoc.inputs.transmitters import transmitters
from mmassoc.radio.channel import channels
from mmassoc.radio.survey import Survey


def survey_of(radio, sites, spots, stations=None, **keys):
    """`stations` has each one's own keys."""
    return Survey(
        radio=radio,
        stations=transmitters(stations or [{}] * len(sites), radio),
        weights=np.ones(len(keys.get("loss_db", spots))),
        sites=None if sites is None else np.array(sites, dtype=float),
        spots=None if spots is None else np.array(spots, dtype=float),
        **keys,
    )


def every_pair(survey):
    """Signal over noise in dB, by (spot, station)."""
    spots = np.arange(len(survey.weights))[:, None]
    sinr = np.full((len(spots), len(survey.carriers)), -np.inf)
    for channel in channels(survey):
        sinr[:, channel.tier] = channel.sinr_db(spots, channel.tier)
    return sinr
