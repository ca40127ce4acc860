"""The figures by which 3GPP compares simulators (TR 38.901, clause 7.8.1), over all spots."""

import numpy as np

from mmassoc.model.arrays import Floats, Integers
from mmassoc.model.physical import SignalPercentiles
from mmassoc.radio import draws
from mmassoc.radio.channel import Channel, batches, channels
from mmassoc.radio.survey import Survey

MOST_PAIRS = 50_000_000  # beyond this, a sample of the spots stands for them all


def signal(survey: Survey) -> SignalPercentiles:
    """Of each spot's strongest station, while every other one on its frequency is busy."""
    isolation_db = survey.radio.isolation_db or 0.0
    spots, weights = _measured_spots(survey)
    tiers = channels(survey)
    parts = [_strongest(survey, tiers, part) for part in batches(spots, len(survey.carriers))]
    stations, snr_db, others = (np.concatenate(column) for column in zip(*parts, strict=True))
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
    snr_db = np.full((len(spots), len(survey.carriers)), -np.inf)
    for channel in tiers:
        snr_db[:, channel.tier] = channel.sinr_db(spots[:, None], channel.tier)
    best = snr_db.argmax(axis=1)
    interferes = survey.carriers == survey.carriers[best, None]
    interferes[np.arange(len(spots)), best] = False
    return best, snr_db.max(axis=1), np.sum(10 ** (snr_db / 10), axis=1, where=interferes)


def _percentiles(decibels: Floats, weights: Floats) -> list[float | None]:
    found = np.percentile(
        decibels, SignalPercentiles.PERCENTS, weights=weights, method="inverted_cdf"
    )
    return [round(value, 3) if np.isfinite(value) else None for value in found.tolist()]
