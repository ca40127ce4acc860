"""Whether a policy meets the contract."""

from dataclasses import asdict, dataclass
from typing import Any

from mmassoc.results.base import Result, Row
from mmassoc.version import __version__


@dataclass(frozen=True)
class Check:
    """`passed` is None for a rule that an earlier failure kept from being judged."""

    rule: str
    passed: bool | None
    cause: str


@dataclass(frozen=True, repr=False)
class ContractResult(Result):
    """In a plugin's own tests: `assert mmassoc.check_policy(MyPolicy).passed`."""

    kind = "check-policy"

    policy: str
    checks: list[Check]
    version: str = __version__

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def rows(self) -> list[Row]:
        return [asdict(check) for check in self.checks]

    def _contents(self) -> dict[str, Any]:
        return {"policy": self.policy, "passed": self.passed, "checks": self.rows()}
