"""Which interferers of a spot are followed one by one, and what becomes of the rest.

A large network has hundreds of interferers at each spot, nearly all too faint to notice alone.
Their sum is shared out equally among the stronger ones. The interference is then still right when
all stations are idle and when all are busy, and between those it follows the neighbours' load.
Each carrier is treated apart.
"""

from collections.abc import Sequence

import numpy as np

from mmassoc.radio.channel import Channel
from mmassoc.radio.links import RadioLinks, by_strength, candidates, concatenated, joined
from mmassoc.radio.search import links_above

FEWEST_FOLLOWED, MOST_FOLLOWED = 8, 64
# Between those, one is followed if it is this share of the noise plus half of all weaker ones.
_NOTICEABLE = 0.05
_INAUDIBLE_DB = -45  # below the noise; even thousands of these add up to next to nothing


def links_and_interferers(
    tiers: Sequence[Channel], isolation_db: float
) -> tuple[RadioLinks, RadioLinks]:
    """Each spot's candidates, and what it hears from busy stations on the carriers of those.

    One search serves for both. An interferer's `sinr_db` is its power over the noise in its own
    bandwidth.
    """
    survey = tiers[0].survey
    spots, weakest_db = np.arange(len(survey.weights)), survey.radio.weakest_link_db
    audible_db = _INAUDIBLE_DB + isolation_db

    def sorted_out(by_tier: Sequence[RadioLinks]) -> tuple[RadioLinks, RadioLinks]:
        usable = (own.taken(own.sinr_db >= weakest_db) for own in by_tier)
        links = concatenated(
            candidates(own, survey.radio.candidates, survey.site_numbers) for own in usable
        )
        found = concatenated(by_tier)
        audible = found.taken((found.sinr_db >= audible_db) & np.isin(found.spots, links.spots))
        return links, _followed(audible._replace(sinr_db=audible.sinr_db - isolation_db))

    parts: list[tuple[RadioLinks, RadioLinks]] = []
    for carrier in {tier.carrier for tier in tiers}:
        searches = [
            links_above(tier, spots, min(audible_db, weakest_db))
            for tier in tiers
            if tier.carrier == carrier
        ]
        parts += map(sorted_out, zip(*searches, strict=True))
    links, followed = map(joined, zip(*parts, strict=True))
    return links, followed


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
