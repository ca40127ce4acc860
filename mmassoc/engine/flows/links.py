"""What the flow engine needs of a link, side by side so that one look at memory fetches it."""

import numpy as np
from numpy.typing import NDArray

from mmassoc.model import Network, Zones
from mmassoc.model.efficiency import power_ratio

Records = NDArray[np.void]

LINK = np.dtype([("gain", "f8"), ("signal", "f8"), ("first", "i4"), ("end", "i4")])
"""The gain is a lone user's deliveries per mini-slot; with interference, for each bit/s/Hz. The
signal is over the noise. The link hears the interferers from `first` to `end` - 1."""

INTERFERER = np.dtype([("station", "i4"), ("power", "f4")])  # powers have seven digits


def link_records(network: Network, zones: Zones) -> tuple[Records, Records]:
    """The links, and the interferers that they point to, each zone's in order of their carriers."""
    links = np.zeros(len(zones.links), LINK)
    links["gain"] = network.rates[zones.stations]
    if (interference := network.interference) is None:
        return links, np.zeros(1, INTERFERER)
    assert zones.sinr_db is not None
    links["gain"] *= interference.widths[zones.stations] / zones.links
    links["signal"] = power_ratio(zones.sinr_db)

    carriers = np.unique(interference.carriers, return_inverse=True)[1]
    hearers = np.repeat(np.arange(len(zones)), np.diff(interference.starts))
    groups = hearers * len(carriers) + carriers[interference.stations]  # of a zone and a carrier
    order = np.argsort(groups, kind="stable")
    wanted = zones.zone_of_link * len(carriers) + carriers[zones.stations]
    links["first"] = groups[order].searchsorted(wanted, side="left")
    links["end"] = groups[order].searchsorted(wanted, side="right")
    interferers = np.zeros(len(order), INTERFERER)
    interferers["station"] = interference.stations[order]
    interferers["power"] = interference.powers[order]
    return links, interferers
