"""What a scenario and its files were understood to say."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from mmassoc.errors import MmassocWarning, warn
from mmassoc.experiments.steps.pitfalls import warn_of_pitfalls
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.inputs.tables.table import listening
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
        output: A folder for a report, with the map and a log's traffic over time.
        overwrite: Whether to replace another experiment in that folder.

    Returns:
        The columns, units and rows of each file, and the scenario's duration, load, burstiness
        and coverage.
    """
    with listening() as tables, _overheard() as said:
        loaded = load_scenario(scenario, settings)
        warn_of_pitfalls(loaded)
    result = Description(loaded, tables, said)
    if output is not None:
        identity = {"kind": result.kind, "scenario": scenario_identity([loaded])}
        with claimed_folder(output, identity, [loaded], overwrite) as folder:
            write_report(result, folder)
    return result


@contextmanager
def _overheard() -> Iterator[list[str]]:
    """Gives the warnings that were issued inside, once it ends. They still reach the user."""
    said: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MmassocWarning)
            yield said
    finally:
        for heard in caught:
            if heard.category is not MmassocWarning:
                warnings.warn_explicit(heard.message, heard.category, heard.filename, heard.lineno)
            elif str(heard.message) not in said:
                said.append(str(heard.message))
                warn(said[-1])
