"""The scenario picks the engine; a policy never does."""

from mmassoc.engine.plan import Plan
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.model import Scenario


def plan_for(scenario: Scenario, *, stepped: bool = False) -> Plan:
    """`stepped` asks for a plan that suits many simulations that are stepped in turn."""
    return SlotPlan(scenario, stepped=stepped)
