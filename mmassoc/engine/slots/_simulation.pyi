from mmassoc.engine._simulation import Simulation

STATION_MULTIPLE: int

class SlotSimulation(Simulation): ...
