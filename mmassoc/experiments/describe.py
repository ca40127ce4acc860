"""What a scenario and its files were understood to say."""

from collections.abc import Mapping

from mmassoc.catching import caught_warnings
from mmassoc.errors import MmassocWarning, warn
from mmassoc.experiments.steps.pitfalls import warn_of_pitfalls
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.inputs.signal import measured_signals
from mmassoc.inputs.tables.table import recorded_readings
from mmassoc.report import write_report
from mmassoc.results.description import Description
from mmassoc.results.folder import FolderPath, claimed_folder
from mmassoc.results.scenarios import scenario_identity


def describe(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    settings: Mapping[str, object] | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
) -> Description:
    """Load a scenario and say what was understood, without simulating.

    Args:
        scenario: A bundled name, a TOML file, a dict of the same keys, or a Scenario.
        settings: Changes to its keys, as `--set` makes them.
        output: A folder for a report, with the map, the signal and a log's traffic over time.
        overwrite: Whether to replace another experiment in that folder.

    Returns:
        The columns, units and rows of each file, and the scenario's duration, load, burstiness
        and coverage. For a deployment that is not yet loaded, also the users' signal.
    """
    try:
        with (
            recorded_readings() as tables,
            measured_signals() as signals,
            caught_warnings(MmassocWarning) as caught,
        ):
            loaded = load_scenario(scenario, settings)
            warn_of_pitfalls(loaded)
    finally:  # the warnings still reach the user, and may explain an error
        notes = list(dict.fromkeys(caught))
        for note in notes:
            warn(note)
    result = Description(loaded, tables, notes, signal=signals[0] if signals else None)
    if output is not None:
        identity = {"kind": result.kind, "scenario": scenario_identity([loaded])}
        with claimed_folder(output, identity, [loaded], overwrite) as folder:
            write_report(result, folder)
    return result
