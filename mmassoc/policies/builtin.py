"""mmassoc's own plugin."""

from mmassoc.policies.base import Policy
from mmassoc.policies.fair_share import FairShare
from mmassoc.policies.hooks import hookimpl
from mmassoc.policies.lookahead import Lookahead
from mmassoc.policies.max_weight import MaxWeight
from mmassoc.policies.paper import PAPER_POLICIES
from mmassoc.policies.priced import AlphaOptimal, Priced
from mmassoc.policies.score_curves import ScoreCurves
from mmassoc.policies.solved import Lagrangian, Optimal

# No plugin can have been using these names. Any other built-in's name yields to a plugin's.
FIRST_RELEASED = (*PAPER_POLICIES, Lagrangian, Optimal)


@hookimpl
def mmassoc_policies() -> list[type[Policy]]:
    return [*FIRST_RELEASED, MaxWeight, ScoreCurves, Lookahead, FairShare, AlphaOptimal, Priced]
