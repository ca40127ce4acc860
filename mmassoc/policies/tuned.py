"""A tuned policy as plain data: a policy's name, its parameters, and the network they were for."""

import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import unquote

from pydantic import TypeAdapter, ValidationError

from mmassoc.errors import InputError, warn
from mmassoc.model import Network

SUFFIX = ".json"
# What a list of policies or a shell would take for its own syntax.
_SPECIAL = re.compile(r"[\x00-\x20,:=%\[\]#'\"`$&;|<>(){}*?!]|^[-~]|[^\S ]")


@dataclass(frozen=True)
class TunedOn:
    """A network as far as a tuned policy depends on it. Traffic is left free to differ."""

    scenario: str
    has_links: bool
    stations: list[str]
    rates: list[float]
    costs: list[float]
    by_station: bool  # whether a parameter has values for each station

    @classmethod
    def of(cls, network: Network, scenario: str, by_station: bool) -> Self:
        names = [station.name for station in network.stations]
        costs = [station.cost for station in network.stations]
        return cls(scenario, network.has_links, names, network.rates.tolist(), costs, by_station)

    def check(self, network: Network) -> None:
        """Refuses a network on which the values have no meaning, and warns if they may be stale."""
        if not self.by_station:
            return
        here, tuned = self.of(network, "", by_station=True), f"was tuned on {self.scenario}"
        if len(here.stations) != len(self.stations):
            raise InputError(
                f"it {tuned}, with values for each of {len(self.stations):,} stations, but this "
                f"network has {len(here.stations):,}. Tune it again here"
            )
        if here.has_links != self.has_links:
            there = "have" if self.has_links else "have no"
            raise InputError(
                f"it {tuned}, whose users {there} links of their own, unlike those of this "
                "network. Tune it again here"
            )
        for position, (old, new) in enumerate(zip(self.stations, here.stations, strict=True), 1):
            if old != new:
                raise InputError(
                    f"it {tuned}, whose station {position} is {old!r}, but here that is {new!r}. "
                    "Its values go by station, so list them as they were, or tune it again here"
                )
        for what, before, now in [
            ("rates", self.rates, here.rates),
            ("costs", self.costs, here.costs),
        ]:
            if not all(map(math.isclose, before, now)):
                warn(f"a policy that {tuned} plays on stations with other {what}, and may be poor")


@dataclass(frozen=True)
class TunedFile:
    """What the file holds. It names code, and never contains any."""

    kind: Literal["tuned policy"]
    format: Literal[1]
    policy: str
    parameters: dict[str, Any]
    tuned_on: TunedOn

    @classmethod
    def of(cls, policy: str, parameters: Mapping[str, object], tuned_on: TunedOn) -> Self:
        return cls("tuned policy", 1, policy, dict(parameters), tuned_on)

    @classmethod
    def read(cls, text: str) -> Self:
        """From a path, as it stands or as `path_text` wrote it."""
        path = Path(text if os.path.exists(text) else unquote(text))  # noqa: PTH110 (never raises)
        try:
            content = path.read_bytes()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"cannot read the tuned policy {path}: {reason}") from None
        try:
            document = json.loads(content)
            if isinstance(document, dict) and document.get("kind") != "tuned policy":
                raise InputError("name the tuned-policy.json that `mmassoc tune --output` writes")
            return TypeAdapter(cls).validate_json(json.dumps(document), strict=True)
        except ValidationError as error:
            [first, *_] = error.errors()
            reason = f"{'.'.join(map(str, first['loc'])) or 'its content'}: {first['msg']}"
        except (ValueError, RecursionError) as error:
            reason = error
        raise InputError(f"{path} is not a tuned policy: {reason}")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def path_text(path: Path) -> str:
    """The path as one word of a list of policies, with percent codes as in a web address."""
    return _SPECIAL.sub(
        lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), path.as_posix()
    )
