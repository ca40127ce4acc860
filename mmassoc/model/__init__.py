"""The network as frozen, validated values. Nothing here reads or writes a file."""

from mmassoc.model.arrivals import Arrivals, Trace
from mmassoc.model.network import Network, Scenario
from mmassoc.model.service import FadingState, ServiceLaw
from mmassoc.model.station import Station

__all__ = ["Arrivals", "FadingState", "Network", "Scenario", "ServiceLaw", "Station", "Trace"]
