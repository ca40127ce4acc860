from typing import Any

from mmassoc.engine._census import Census
from mmassoc.engine.slots._service import ServiceDraws

class Ledger:
    def __init__(self, census: Census, service: ServiceDraws, by_packet: bool) -> None: ...
    def sums(self, player: int) -> dict[str, Any]: ...
