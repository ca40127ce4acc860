from collections.abc import Sequence

from mmassoc.engine._simulation import Simulation
from mmassoc.model.arrays import Floats, Integers

class VectorSimulation:
    observations: Integers
    holding_costs: Floats
    blocked_packets: Integers
    slots: Integers
    zones: Integers
    users: Integers
    waits: Floats
    def __init__(
        self, copies: int, stations: int, with_airtimes: bool, with_users: bool
    ) -> None: ...
    def begin(self, copy: int, simulation: Simulation) -> None: ...
    def simulation(self, copy: int) -> Simulation: ...
    def step(self, actions: Integers) -> Sequence[int]: ...
