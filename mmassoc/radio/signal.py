"""The figures by which 3GPP compares simulators (TR 38.901, clause 7.8.1), over all spots."""

from functools import partial

import numpy as np

from mmassoc.machine import threaded_map
from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.physical import SignalPercentiles
from mmassoc.progress import report_progress
from mmassoc.radio import draws
from mmassoc.radio.channel import PAIRS_AT_ONCE, Channel, batches, channels, neighbourhoods
from mmassoc.radio.survey import Survey

MOST_PAIRS = 50_000_000  # beyond this, a sample of the spots stands for them all
_FEWEST_SPOTS = 16  # at once


def signal(survey: Survey) -> SignalPercentiles:
    """Of each spot's strongest station, while every other one on its frequency is busy."""
    isolation_db = survey.radio.isolation_db or 0.0
    spots, weights = _measured_spots(survey)
    tiers = channels(survey)
    # Neighbours have the same few stations in range.
    parts = list(
        batches(spots, len(survey.carriers))
        if survey.spots is None
        else neighbourhoods(
            survey.spots, spots, max(PAIRS_AT_ONCE // len(survey.carriers), _FEWEST_SPOTS)
        )
    )
    found = []
    for done, part in enumerate(threaded_map(partial(_strongest, survey, tiers), parts)):
        report_progress(done / len(parts), "measuring the signal")
        found.append(part)
    stations, snr_db, others = (np.concatenate(column) for column in zip(*found, strict=True))
    weights = weights[spots.searchsorted(np.concatenate(parts))]
    heard = others * 10 ** (-isolation_db / 10)
    with np.errstate(divide="ignore", invalid="ignore"):
        sir_db = np.where(snr_db > -np.inf, snr_db - 10 * np.log10(heard), -np.inf)
    received_dbm = snr_db + survey.noise_dbm[stations]
    return SignalPercentiles(
        coupling_loss_db=_percentiles(survey.stations.power_dbm[stations] - received_dbm, weights),
        sinr_db=_percentiles(snr_db - 10 * np.log10(1 + heard), weights),
        sir_db=_percentiles(sir_db, weights),
        isolation_db=isolation_db,
        spots=len(spots),
    )


def _measured_spots(survey: Survey) -> tuple[Integers, Floats]:
    """The spots that have users, or else a stratified sample of the users, and their weights."""
    spots, most = np.flatnonzero(survey.weights), MOST_PAIRS // len(survey.carriers)
    if len(spots) <= most:
        return spots, survey.weights[spots]
    within = draws.uniforms(draws.keys(survey.radio.drop_seed, draws.Purpose.SAMPLE, most))[0]
    ends = np.cumsum(survey.weights)
    drawn = ends.searchsorted(ends[-1] * (np.arange(most) + within) / most)
    spots, counts = np.unique(drawn, return_counts=True)
    return spots, counts.astype(np.float64)


def _strongest(
    survey: Survey, tiers: list[Channel], spots: Integers
) -> tuple[Integers, Floats, Floats]:
    """By spot: that station, its dB over the noise, and the others' sum as a multiple of noise."""
    in_range = [channel.in_range(spots) for channel in tiers]
    stations = np.union1d(np.concatenate(in_range), 0)  # never none
    snr_db = np.full((len(spots), len(stations)), -np.inf)
    for channel, own in zip(tiers, in_range, strict=True):
        snr_db[:, stations.searchsorted(own)] = channel.sinr_db(spots[:, None], own)
    best, carriers = snr_db.argmax(axis=1), survey.carriers[stations]
    interferes = carriers == carriers[best, None]
    interferes[np.arange(len(spots)), best] = False
    others = np.sum(10 ** (snr_db / 10), axis=1, where=interferes)
    return stations[best], snr_db.max(axis=1), others


def _percentiles(decibels: Floats, weights: Floats) -> list[float | None]:
    found = np.percentile(
        decibels, SignalPercentiles.PERCENTS, weights=weights, method="inverted_cdf"
    )
    return [round(value, 3) if np.isfinite(value) else None for value in found.tolist()]
