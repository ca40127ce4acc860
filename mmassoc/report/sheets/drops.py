"""What a result says about drops: the random draws of a deployment's spots and links."""

from mmassoc.model import Scenario


def drop_note(scenario: Scenario) -> list[str]:
    if scenario.site_map is None or scenario.site_map.drop_seed is None:
        return []
    return [
        "Intervals are for one drop, a single random draw of the spots and their links. To compare "
        "drops, run mmassoc sweep with --vary radio.drop_seed=1:10"
    ]
