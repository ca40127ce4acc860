"""The marks beside a policy's name or number, which warn the reader, and what each means."""

from collections.abc import Sequence

from mmassoc.results.tournament import TournamentResult

BLOCKS_MORE, READS_SIZE, UNSTABLE = "*", "†", "‡"
USUAL_POLICY = "snr"  # what networks do today, and so the one that a verdict speaks of first

_MEANINGS = {
    BLOCKS_MORE: "blocks over one percentage point more than the least blocking policy, and so "
    "ranks after the others: packets turned away cost nothing.",
    READS_SIZE: "reads the file size, which the paper's policies cannot.",
    UNSTABLE: "is unstable: a queue was still growing at the end, so its figures depend on "
    "the length of the run and have no interval.",
}
_IN_SOME_DROPS = (
    "is unstable in at least one drop: a queue there was still growing at the end, so its figures "
    "depend on the length of the run and have no interval. It ranks by the number of such drops."
)
_CUT_SHORT = " A run is cut short once it is clearly overloaded."
_ON_LINKS = {READS_SIZE: "needs to know the size of each file as it arrives."}


def marks(result: TournamentResult, name: str) -> str:
    policy = result[name]
    earned = {
        BLOCKS_MORE: result.blocks_more(name) and not policy.unstable,
        READS_SIZE: policy.reads_size,
        UNSTABLE: policy.unstable,
    }
    return "".join(mark for mark, is_earned in earned.items() if is_earned)


def label(result: TournamentResult, name: str) -> str:
    return f"{name} {marks(result, name)}".rstrip()


def meanings(results: Sequence[TournamentResult]) -> list[str]:
    """A line for each mark that is earned."""
    earned = {mark for at in results for policy in at for mark in marks(at, policy.name)}
    texts = _MEANINGS | (_ON_LINKS if any(at.scenario.network.has_links for at in results) else {})
    if any(at.by_drop for at in results):
        texts[UNSTABLE] = _IN_SOME_DROPS
    if any(at.scenario.network.has_flows for at in results):
        texts[UNSTABLE] += _CUT_SHORT
    return [f"{mark} {meaning}" for mark, meaning in texts.items() if mark in earned]
