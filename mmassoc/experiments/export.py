"""A policy as the tables that a controller needs."""

from collections.abc import Mapping

from mmassoc.errors import InputError
from mmassoc.experiments.steps.roster import check_entrants
from mmassoc.experiments.steps.tables import save_tables, tables_of
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.policies.base import is_compiled
from mmassoc.policies.entrants import PolicyRequest, enter
from mmassoc.policies.registry import PluginFiles
from mmassoc.report import write_report
from mmassoc.results.export import ExportResult
from mmassoc.results.folder import FolderPath, claimed_folder


def export(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policy: PolicyRequest | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    plugins: PluginFiles = (),
    output: FolderPath | None = None,
    overwrite: bool = False,
) -> ExportResult:
    """Take a policy out as tables, set up for the scenario's network and traffic.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        policy: A name such as "priced", a class or an object. A callback has no tables.
        settings: Scenario keys to change, such as {"report_ms": 100}.
        plugins: Python files that offer policies.
        output: A folder for the tables as CSV files, with JSON and report.html.
        overwrite: Whether to replace another experiment in that folder.

    Examples:
        >>> [first, *_] = export("downtown", "priced").stations
        >>> list(first)
        ['name', 'base', 'slope']
    """
    if policy is None:
        raise InputError("export needs a policy, as in --policy priced")
    loaded = load_scenario(scenario, settings)
    entrant, *others = enter([policy], plugins)
    if others:
        raise InputError(f"export takes one policy, not {policy!r}")
    check_entrants([entrant], loaded.network)
    if not is_compiled(entrant.policy):
        raise InputError(
            f"{entrant.label!r} chooses in Python, so it has no tables to export. A policy with "
            "scores() or curves() has"
        )
    tables, note = tables_of(entrant, loaded)
    if not tables:
        raise InputError(f"{entrant.label!r} has no table that can be exported on this network")
    result = ExportResult(loaded, entrant.label, tables, note)
    if output is not None:
        identity = {"kind": result.kind, "policy": entrant.request}
        with claimed_folder(output, identity, [loaded], overwrite) as folder:
            save_tables(tables, folder)
            write_report(result, folder)
    return result
