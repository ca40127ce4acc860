from typing import Any

from mmassoc.engine.plan import Plan

class Meter:
    def __init__(self, plan: Plan, players: int) -> None: ...
    def sums(self, player: int) -> dict[str, Any]: ...
