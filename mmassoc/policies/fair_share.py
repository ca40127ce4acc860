"""The obvious rule for stations that share their time."""

import numpy as np

from mmassoc.model import Network, Station
from mmassoc.policies.base import LinkPolicy
from mmassoc.policies.curves import Curves, Links


class FairShare(LinkPolicy):
    """Join the least (users + 1) / rate, where an equal share of the time carries most."""

    def curves(self, network: Network, station: Station, links: Links) -> Curves:
        return Curves(users=np.log1p, link=-np.log(links.rates))
