from typing import Any

import numpy as np

from mmassoc.engine.plan import Plan

RECORD: np.dtype[np.void]

class Census:
    def __init__(self, plan: Plan, replication: int, players: int) -> None: ...
    def sums(self, player: int) -> dict[str, Any]: ...
