"""Measures a lone user's rate at each SNR, which gives a scenario's `rate_table`."""

import math
from collections.abc import Sequence

from bench.ns3.simulator import BANDWIDTH_MHZ, PACKET_BYTES, Download, Radio, play

_SPACING_DB = 0.5
SNRS_DB = [step * _SPACING_DB for step in range(-8, 49)]  # -4 to 24

_BANDWIDTH_HZ = BANDWIDTH_MHZ * 1e6
_THERMAL_NOISE_DBM = -174 + 10 * math.log10(_BANDWIDTH_HZ)
_LATENCY_MS = 3.2
_GAP_SECONDS = 100  # longer than any of the files lasts; the program skips empty time
_LEAST_STEP = 1.01  # a smaller rise is the noise of block errors


def measure_rates(radio: Radio, run_number: int) -> list[float]:
    """The bit/s/Hz at each of SNRS_DB, from one file that lasts a few seconds."""
    loss_at_0_db = radio.power_dbm - _THERMAL_NOISE_DBM - radio.noise_figure_db
    downloads = [
        Download(_GAP_SECONDS * turn, _file_bytes(snr_db), 0, [loss_at_0_db - snr_db])
        for turn, snr_db in enumerate(SNRS_DB)
    ]
    run = play(downloads, radio, handsets=1, run_number=run_number)
    return [
        8 * download.size_bytes / ((delay - _LATENCY_MS) / 1e3) / _BANDWIDTH_HZ
        for download, delay in zip(downloads, run.delays_ms, strict=True)
    ]


def as_rate_table(rates: Sequence[float]) -> list[list[float]]:
    """A step wherever the rate rises, which starts halfway from the SNR before."""
    table: list[list[float]] = []
    for snr_db, rate in zip(SNRS_DB, rates, strict=True):
        if not table or rate > _LEAST_STEP * table[-1][1]:
            table.append([snr_db - _SPACING_DB / 2, round(rate, 3)])
    return table


def rate_at(rate_table: Sequence[Sequence[float]], snr_db: float) -> float:
    return max((rate for start_db, rate in rate_table if start_db <= snr_db), default=0)


def _file_bytes(snr_db: float) -> int:
    """What Shannon's rate carries in two seconds, in whole packets."""
    bits = 2 * _BANDWIDTH_HZ * math.log2(1 + 10 ** (snr_db / 10))
    return PACKET_BYTES * math.ceil(bits / 8 / PACKET_BYTES)
