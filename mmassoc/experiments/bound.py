"""The lower bound on a scenario's cost and, for a small network, the exact optimum."""

from collections.abc import Callable, Mapping

from mmassoc.errors import InputError, warn
from mmassoc.execution.workers import Progress
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Scenario
from mmassoc.results.bound import BoundResult


def bound(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    settings: Mapping[str, object] | None = None,
    optimum: bool = True,
    tight: bool = False,
    progress: Progress | None = None,
) -> BoundResult:
    """How cheap any policy that loses no packets could be, whatever the buffer.

    A figure that does not exist (an overloaded network) or is out of reach (a large one) is
    None, and the result's `notes` say why. `optimum=False` skips the slower exact optimum.
    """
    from mmassoc.solvers.optimum.search import solve_optimum
    from mmassoc.solvers.relaxation.bound import lower_bound

    loaded = load_scenario(scenario, settings)
    network, notes = loaded.network, []
    if loaded.trace:
        notes.append("these figures are for the arrival law fitted to the trace, not for the trace")

    def attempt(solve: Callable[[], float]) -> float | None:
        try:
            return solve()
        except InputError as refusal:
            if str(refusal) not in notes:
                notes.append(str(refusal))
            return None

    lower = attempt(lambda: lower_bound(network))
    sized = attempt(lambda: solve_optimum(network, sizes=True).cost) if optimum else None
    blind = None if sized is None else attempt(lambda: solve_optimum(network, sizes=False).cost)
    # Each optimum is known to 0.1%, which must not show as a breach of the true order.
    sized = sized and max(sized, lower or 0)
    blind = blind and max(blind, sized or 0)
    return BoundResult(loaded, lower, sized, blind, notes)


def bound_for(scenario: Scenario, tight: bool, progress: Progress | None) -> float | None:
    """The bound that a tournament measures gaps from; None, with a warning, if there is none."""
    from mmassoc.solvers.relaxation.bound import lower_bound

    try:
        if scenario.trace:
            raise InputError("it holds for independent arrivals, and a trace need not obey it")
        return lower_bound(scenario.network)
    except InputError as error:
        warn(f"no gap to the lower bound is given: {error}")
        return None
