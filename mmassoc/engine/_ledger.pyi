from typing import Any

from mmassoc.engine._draws import ServiceDraws

class Ledger:
    def __init__(self, players: int, service: ServiceDraws, by_packet: bool) -> None: ...
    def sums(self, player: int) -> dict[str, Any]: ...
