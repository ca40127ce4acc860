"""What a scenario takes for granted about its stations, which every heading states."""

from collections.abc import Sequence

from mmassoc.model import Scenario
from mmassoc.report.blocks import amount

_LEFT_OUT = (
    "Real stations share their time, interfere and report late. To model that, set service, "
    "isolation_db and report_ms"
)


def assumption_lines(scenarios: Sequence[Scenario]) -> list[str]:
    """For deployments and flows. The paper's own networks need none."""
    if not any(one.site_map or one.network.has_flows for one in scenarios):
        return []
    parts = []
    for name, describe in [
        ("Service", _service),
        ("interference", _interference),
        ("reports", _reports),
    ]:
        first, *others = dict.fromkeys(map(describe, scenarios))
        parts.append(f"{name}: {'as varied' if others else first}")
    if any(one.network.has_flows for one in scenarios):
        return ["; ".join(parts)]
    return ["; ".join(parts), _LEFT_OUT]


def _service(scenario: Scenario) -> str:
    return "shared time" if scenario.network.service == "shared" else "one file after another"


def _interference(scenario: Scenario) -> str:
    if scenario.network.interference is None:
        return "none"
    return f"{scenario.network.interference.isolation_db:g} dB of isolation"


def _reports(scenario: Scenario) -> str:
    period, units = scenario.network.report_slots, scenario.units
    if not period:
        return "live"
    return (
        f"every {amount(period * units.slot_ms)} ms" if units else f"every {amount(period)} slots"
    )
