"""mmassoc's own plugin."""

from mmassoc.policies.base import Policy
from mmassoc.policies.hooks import hookimpl
from mmassoc.policies.paper import PAPER_POLICIES
from mmassoc.policies.solved import Lagrangian, Optimal


@hookimpl
def mmassoc_policies() -> list[type[Policy]]:
    return [*PAPER_POLICIES, Lagrangian, Optimal]
