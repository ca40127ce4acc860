"""Which interferers of a spot are followed one by one, and what becomes of the rest.

A large network has hundreds of interferers at each spot, nearly all too faint to notice alone.
Their sum is shared out equally among the stronger ones. The interference is then still right when
all stations are idle and when all are busy, and between those it follows the neighbours' load.
Each carrier is treated apart.
"""

from collections.abc import Sequence

import numpy as np

from mmassoc.radio.channel import Channel
from mmassoc.radio.links import RadioLinks, by_strength, concatenated, joined
from mmassoc.radio.search import links_above

FEWEST_FOLLOWED, MOST_FOLLOWED = 8, 64
# Between those, one is followed if it is this share of the noise plus half of all weaker ones.
_NOTICEABLE = 0.05
_INAUDIBLE_DB = -45  # below the noise; even thousands of these add up to next to nothing


def interferers(tiers: Sequence[Channel], links: RadioLinks, isolation_db: float) -> RadioLinks:
    """What each spot hears from busy stations, on the carriers on which it has one of `links`.

    `sinr_db` is that power over the noise in the interferer's own bandwidth.
    """
    link_carriers, followed = tiers[0].survey.carriers[links.stations], []
    floor_db = _INAUDIBLE_DB + isolation_db
    for carrier in np.unique(link_carriers):
        spots = np.unique(links.spots[link_carriers == carrier])
        audible = [links_above(tier, spots, floor_db) for tier in tiers if tier.carrier == carrier]
        for part in map(concatenated, zip(*audible, strict=True)):
            followed.append(_followed(part._replace(sinr_db=part.sinr_db - isolation_db)))
    return joined(followed)


def _followed(audible: RadioLinks) -> RadioLinks:
    links, ranks = by_strength(audible)
    rows = np.cumsum(ranks == 0) - 1
    powers = np.zeros((np.count_nonzero(ranks == 0), ranks.max(initial=0) + 2))  # by [spot, rank]
    powers[rows, ranks] = 10 ** (links.sinr_db / 10)
    from_rank = np.cumsum(powers[:, ::-1], axis=1)[:, ::-1]
    is_faint = powers[:, :-1] < _NOTICEABLE * (1 + from_rank[:, 1:] / 2)
    counts = np.clip(np.count_nonzero(~is_faint, axis=1), FEWEST_FOLLOWED, MOST_FOLLOWED)
    rest = from_rank[np.arange(len(counts)), np.minimum(counts, powers.shape[1] - 1)]
    # One of those followed is the user's own station, whose share never counts.
    raised = powers[rows, ranks] + (rest / (counts - 1))[rows]
    return links._replace(sinr_db=10 * np.log10(raised)).taken(ranks < counts[rows])
