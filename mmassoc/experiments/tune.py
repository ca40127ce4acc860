"""Searches a policy's parameters, and judges the result on data that the search never saw."""

import json
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from mmassoc.errors import InputError, located, warn
from mmassoc.experiments.steps.checkpoints import Checkpoints
from mmassoc.experiments.steps.contest import Contest
from mmassoc.experiments.steps.drop_contest import play_over_drops
from mmassoc.experiments.steps.drops import Drops
from mmassoc.experiments.steps.options import (
    DEFAULT_REPLICATIONS,
    DEFAULT_SEED,
    options_among,
    scenario_settings,
)
from mmassoc.experiments.steps.rerun import require_same_answer
from mmassoc.experiments.steps.roster import check_entrants
from mmassoc.experiments.steps.run import running
from mmassoc.experiments.steps.tables import save_tables, tables_of
from mmassoc.experiments.tuning.drop_evaluator import DropEvaluator
from mmassoc.experiments.tuning.evaluator import Evaluator
from mmassoc.experiments.tuning.holdout import search_seed, split, split_drops
from mmassoc.experiments.tuning.ranges import Ranges, parameters_of
from mmassoc.experiments.tuning.search import default_budget, search
from mmassoc.experiments.tuning.space import Space
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Network, limits
from mmassoc.policies.entrants import Entrant, PolicyRequest, PolicyRequests, enter
from mmassoc.policies.exported import Cells
from mmassoc.policies.faults import blamed_on
from mmassoc.policies.parameters import constructed
from mmassoc.policies.registry import PluginFiles, Registry, policy_name
from mmassoc.policies.requests import ParsedRequest
from mmassoc.policies.score_curves import ScoreCurves
from mmassoc.policies.tuned import TunedFile, TunedOn, path_text
from mmassoc.policies.variants import arguments_of
from mmassoc.progress import Progress, setting_up, span
from mmassoc.results.contents import POLICY_FILE
from mmassoc.results.folder import FolderPath
from mmassoc.results.output import json_text, write_atomically
from mmassoc.results.scenarios import scenario_identity
from mmassoc.results.tuning import TUNED, TuningResult

_SEARCH_SHARE = 0.8  # of the progress
_MOST_CANDIDATES = 10**7


def tune(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    policy: PolicyRequest | None = None,
    ranges: Ranges | None = None,
    policies: PolicyRequests = None,
    *,
    candidates: int | None = None,
    replications: int = DEFAULT_REPLICATIONS,
    drops: int | None = None,
    seed: int = DEFAULT_SEED,
    slots: int | None = None,
    warmup: int | None = None,
    settings: Mapping[str, object] | None = None,
    plugins: PluginFiles = (),
    rank_by: str | None = None,
    precision: float | None = None,
    max_replications: int | None = None,
    bound: bool = False,
    tight: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    output: FolderPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> TuningResult:
    """Search a policy's numeric parameters, and judge the best on data that the search never saw.

    That data is other seeds, and for a log its second half. Blocking earns a candidate nothing.

    Args:
        scenario: A bundled name, the path of a TOML file, a dict of its keys, or a Scenario.
        policy: What to tune: a name such as "snr", a class or an object. By default a score curve
            for each station.
        ranges: The parameters to search, such as {"weight": (0, 2)} or {"weight": "0:2"}. End a
            key in `[]` for a value per station. By default those whose range is obvious.
        policies: The rivals in the validation, as for `tournament`.
        candidates: How many settings to try. By default about 40 a number searched, up to 800.
        drops: Search one set of parameters on this many drops of a deployment, and judge it on
            as many others: the scenario's own drop and those after it.
        rank_by: The metric to improve. By default the scenario's objective. The other keywords
            are those of `tournament`; `replications` is for the validation.

    Examples:
        >>> result = tune("fig2a", "mixed", policies="load", candidates=8, replications=5)
        >>> list(result.parameters), result.rivals
        (['weight'], ['mixed', 'load'])
    """
    options = options_among(locals())
    changes = scenario_settings(options)
    loaded = load_scenario(scenario, changes)
    if not loaded.offered_load:
        raise InputError(f"{loaded.name} has no traffic to tune for")
    searched, held_out, cut = split(loaded)
    untuned = _policy_to_tune(policy, options["plugins"])
    contest = _with_untuned(Contest.between(policies, options), untuned, held_out.network)
    search_drops = held_out_drops = None
    if contest.drops:
        search_drops, held_out_drops = split_drops(
            Drops.of(scenario, changes, loaded, contest.drops)
        )
        searched = search_drops.scenario(0)
    with blamed_on(untuned.label):
        given = dict(arguments_of(untuned))
    check_entrants([untuned], searched.network)
    with located(f"policy {untuned.label!r}"):
        parameters = parameters_of(untuned.policy, given, ranges, searched.network)
    searched_ranges = {one.key: [one.low, one.high] for one in parameters}
    if candidates is not None:
        candidates = limits.whole_number("candidates", candidates, 8, _MOST_CANDIDATES)
    contest.check(held_out)
    metric, seed = contest.metric_on(held_out), search_seed(contest.seed)
    identity = contest.identity([held_out]) | {
        "kind": TuningResult.kind,
        "metric": metric,
        "policy to tune": untuned.request,
        "ranges": searched_ranges,
        "candidates": candidates,
        "data to search": scenario_identity([searched]),
    }
    if contest.drops:  # more of them would change the search
        identity["drops"] = contest.drops

    with running(options, identity, [held_out]) as run:
        with setting_up(span(run.progress, 0, _SEARCH_SHARE)) as searching:
            evaluator = (
                DropEvaluator(untuned, search_drops, metric, seed, run.workers, run.folder)
                if search_drops
                else Evaluator(untuned, searched, metric, seed, run.workers)
            )
        space = Space.with_found_starts(parameters, given, pilot=evaluator)
        found = search(space, evaluator, candidates or default_budget(space, searched), searching)
        with blamed_on(untuned.label):
            best = constructed(type(untuned.policy), found.arguments)
        name, arguments = _findable_name(untuned, options["plugins"]), _as_json(found.arguments)
        origin = f"{name} from {untuned.origin}"
        tuned = Entrant(TUNED, best, origin, ParsedRequest(TUNED), untuned.source)
        contest = replace(contest, entrants=[*contest.entrants, tuned])
        contest.check(held_out)
        rest = span(run.progress, _SEARCH_SHARE, 1)
        if held_out_drops:
            checkpoints = Checkpoints.within(run.folder)
            validation = play_over_drops(contest, held_out_drops, run.workers, checkpoints, rest)
        else:
            validation = contest.play(held_out, run.workers, rest)
        text = ParsedRequest.of(name, arguments).text
        if run.folder and any(parameter.is_list for parameter in parameters):
            text = path_text(run.folder / POLICY_FILE)
        result = TuningResult(
            policy=text,
            name=name,
            parameters=arguments,
            ranges=searched_ranges,
            untuned=untuned.label,
            validation=validation,
            candidates=found.candidates,
            search_seed=seed,
            split_slot=cut,
            search_drop_seed=search_drops.first_seed if search_drops else None,
        )
        require_same_answer(result, run.folder, "gains")
        if run.folder:
            tuned_on = TunedOn.of(loaded.network, loaded.name, bool(result.station_rows()))
            document = TunedFile.of(name, arguments, tuned_on).to_dict()
            write_atomically(run.folder / POLICY_FILE, json_text(document))
            save_tables(_tables(result, tuned), run.folder)
        return run.saved(result)


def _policy_to_tune(policy: PolicyRequest | None, plugins: PluginFiles) -> Entrant:
    entrants = enter([ScoreCurves if policy is None else policy], plugins)
    if len(entrants) > 1:
        raise InputError(f"tune takes one policy, not {policy!r}; name its rivals in --policies")
    return entrants[0]


def _with_untuned(rivals: Contest, untuned: Entrant, network: Network) -> Contest:
    """The untuned policy and its rivals, each once."""
    others = [one for one in rivals.entrants_on(network) if one.label != untuned.label]
    if any(entrant.label == TUNED for entrant in [untuned, *others]):
        raise InputError(f"the result plays as {TUNED!r}; give the other one a :label=NAME")
    return replace(rivals, entrants=[untuned, *others])


def _findable_name(entrant: Entrant, plugins: PluginFiles) -> str:
    """What finds this policy's class again, if any plugin offers it."""
    offers = Registry(plugins).offers
    name = policy_name(type(entrant.policy))
    namesakes = [offer for offer in offers if offer.name == name]
    # A plugin file is run anew for each registry, so its classes are compared by name and source.
    class_name = type(entrant.policy).__qualname__
    own = [offer for offer in namesakes if offer.policy_class.__qualname__ == class_name]
    own = [offer for offer in own if offer.source == entrant.source] or own
    return f"{own[0].origin}/{name}" if own and len(namesakes) > 1 else name


def _tables(result: TuningResult, tuned: Entrant) -> dict[str, Cells]:
    """The policy's own, and one of the values that were found for each station."""
    tables, _ = tables_of(tuned, result.validation.scenario)
    if rows := result.station_rows():
        tables["stations"] = [list(rows[0]), *(list(row.values()) for row in rows)]
    return tables


def _as_json(arguments: Mapping[str, object]) -> dict[str, Any]:
    """Those that JSON can hold."""
    plain = {}
    for key, value in arguments.items():
        try:
            listed = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            plain[key] = json.loads(json.dumps(listed, allow_nan=False))
        except (TypeError, ValueError):
            warn(f"{key} is not plain data, so the saved policy lacks it")
    return plain
