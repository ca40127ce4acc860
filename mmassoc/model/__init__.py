"""The network as frozen, validated values. Nothing here reads or writes a file."""

from mmassoc.model.arrivals import Arrivals
from mmassoc.model.interference import Interference
from mmassoc.model.network import Network
from mmassoc.model.physical import SiteMap, Units
from mmassoc.model.scenario import Scenario
from mmassoc.model.service import FadingState, ServiceLaw
from mmassoc.model.station import Station
from mmassoc.model.trace import Trace
from mmassoc.model.zones import Zone, Zones

__all__ = [
    "Arrivals",
    "FadingState",
    "Interference",
    "Network",
    "Scenario",
    "ServiceLaw",
    "SiteMap",
    "Station",
    "Trace",
    "Units",
    "Zone",
    "Zones",
]
