from typing import Any

from mmassoc.engine.flows._stations import Stations
from mmassoc.engine.flows.plan import FlowPlan

class FlowMeter:
    def __init__(self, plan: FlowPlan, stations: Stations) -> None: ...
    def sums(self) -> dict[str, Any]: ...
