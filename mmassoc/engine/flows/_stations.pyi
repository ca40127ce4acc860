from mmassoc.engine.flows.plan import FlowPlan

class Stations:
    def __init__(self, plan: FlowPlan) -> None: ...
