from typing import Any

from mmassoc.engine.slots.plan import SlotPlan

class Meter:
    def __init__(self, plan: SlotPlan, players: int) -> None: ...
    def sums(self, player: int) -> dict[str, Any]: ...
