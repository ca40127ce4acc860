"""The scenario picks the engine; a policy never does."""

from mmassoc.engine.flows.plan import FlowPlan
from mmassoc.engine.plan import Plan
from mmassoc.engine.slots.plan import SlotPlan
from mmassoc.model import Scenario


def plan_for(scenario: Scenario, *, stepped: bool = False, records: bool = False) -> Plan:
    """`stepped` suits many simulations that are stepped in turn. `records` lists every user."""
    plan = FlowPlan(scenario) if scenario.network.has_flows else SlotPlan(scenario, stepped=stepped)
    plan.keeps_records = records
    return plan
