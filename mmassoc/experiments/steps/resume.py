"""Whether the tournaments saved in a folder are this experiment's.

No reading of a policy's code can tell whether it has changed, since it may import, load or call
anything. But results are deterministic, so one replication is played again and compared.
"""

from pathlib import Path

from mmassoc.errors import InputError, warn
from mmassoc.execution.workers import Workers
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.roster import Roster
from mmassoc.model import Scenario
from mmassoc.progress import listening
from mmassoc.results.folder import different_experiment
from mmassoc.results.saved import Document, read_result, read_tournament
from mmassoc.results.scenarios import scenario_identity
from mmassoc.results.tournament import TournamentResult


def saved_tournament(
    file: Path, folder: Path, contest: Contest, scenario: Scenario, marks: Document
) -> TournamentResult | None:
    """The file's result, if it is that of this contest and scenario, and bears these `marks`."""

    def read(document: Document, folder: Path) -> TournamentResult:
        saved = read_tournament(document, folder)
        labels = {entrant.label for entrant in contest.entrants_on(scenario.network)}
        if not (
            all(document.get(key) == mark for key, mark in marks.items())
            and saved.seed == contest.seed
            and contest.precision.first <= saved.replications <= contest.precision.cap
            and {policy.name for policy in saved} == labels
            and scenario_identity([saved.scenario]) == scenario_identity([scenario])
        ):
            raise InputError("this result belongs to another experiment or point")
        return saved

    if not file.exists():
        return None
    try:
        return read_result(file, folder, read)
    except InputError as error:
        warn(f"{error}. It is played again")
        return None


def require_same_behaviour(
    saved: TournamentResult,
    folder: Path,
    contest: Contest,
    scenario: Scenario,
    workers: Workers,
    turn: int = 0,
) -> None:
    """Refuses the folder if a policy plays otherwise now. Each `turn` tries another replication."""
    may_have_changed = [
        entrant
        for entrant in contest.entrants_on(scenario.network)
        if not entrant.is_fixed or entrant.origin != saved[entrant.label].origin
    ]
    if not may_have_changed:
        return
    number = turn % saved.replications
    with listening(None):
        replayed = Roster(may_have_changed, scenario).play(
            workers, saved.seed, range(number, number + 1)
        )
    for label, [tally] in replayed.items():
        before = {metric: samples[number] for metric, samples in saved[label].samples.items()}
        if tally.metrics(scenario) != before:
            raise different_experiment(
                folder,
                f"other policy code: {label!r} does not repeat its saved results, so it has "
                "changed, or it draws from something besides its rng",
            )
