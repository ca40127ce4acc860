"""The lower bound on a scenario's cost or delay and, for a small network, the exact optimum."""

from collections.abc import Callable, Mapping

from mmassoc.errors import InputError, RunError, warn
from mmassoc.inputs.bundled import DEFAULT_SCENARIO
from mmassoc.inputs.scenario import ScenarioSource, load_scenario
from mmassoc.model import Network, Scenario
from mmassoc.progress import MonotonicProgress, Progress, setting_up
from mmassoc.results.bound import BoundResult


def bound(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    settings: Mapping[str, object] | None = None,
    optimum: bool = True,
    tight: bool = False,
    progress: Progress | None = None,
) -> BoundResult:
    """How low the cost or delay of a policy that loses no packets could be, whatever the buffer.

    Args:
        scenario: A bundled scenario's name, the path of a scenario file, or a `Scenario`.
        settings: Scenario keys to override, as with `--set`.
        optimum: Whether to look for the exact optimum too, which only a small network has.
        tight: Whether to spend some 20 seconds on a higher bound. Where that does not apply, the
            result has the ordinary bound and a note.
        progress: Told the share of the work that is done, from 0 to 1.

    Returns:
        Figures in the unit of the scenario's objective. One that does not exist (an overloaded
        network) or is out of reach (a large one) is None, and the result's `notes` say why.

    Raises:
        RunError: If a bound exceeds the optimum by more than the optimum's tolerance of 0.1%.
    """
    from mmassoc.solvers.optimum.search import TOLERANCE, solve_optimum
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

    with MonotonicProgress(progress) as told, setting_up(told):
        lower = attempt(lambda: lower_bound(network))
        higher = _tightened(network, notes.append) if tight and lower is not None else None
        sized = attempt(lambda: solve_optimum(network, sizes=True).cost) if optimum else None
        blind = None if sized is None else attempt(lambda: solve_optimum(network, sizes=False).cost)
    sized = _in_order(higher or lower, sized, "the lower bound", TOLERANCE)
    blind = _in_order(sized, blind, "the optimum that reads file sizes", 2 * TOLERANCE)
    if higher is None:
        return BoundResult(loaded, lower, sized, blind, notes)
    return BoundResult(loaded, higher, sized, blind, notes, tight=True, ordinary_bound=lower)


def bound_for(scenario: Scenario, tight: bool, progress: Progress | None) -> float | None:
    """The bound that a tournament measures gaps from; None, with a warning, if there is none."""
    from mmassoc.solvers.relaxation.bound import lower_bound

    with setting_up(progress):
        try:
            if scenario.trace:
                raise InputError("it holds for independent arrivals, and a trace need not obey it")
            ordinary = lower_bound(scenario.network)
        except InputError as error:
            warn(f"no gap to the lower bound is given: {error}")
            return None
        return (tight and _tightened(scenario.network, warn)) or ordinary


def _in_order(
    floor: float | None, optimum: float | None, floor_name: str, tolerance: float
) -> float | None:
    """The optimum, raised to a figure that it cannot be below if its own error explains the gap."""
    if floor is None or optimum is None:
        return optimum
    if floor > (1 + tolerance) * optimum:
        raise RunError(
            f"{floor_name} ({floor:.6g}) exceeds an optimum ({optimum:.6g}) by more than "
            f"{tolerance:.1%}, so one of them is wrong. This is a fault in mmassoc: please report "
            "it with the scenario"
        )
    return max(floor, optimum)


def _tightened(network: Network, tell: Callable[[str], None]) -> float | None:
    from mmassoc.solvers.relaxation.tight.bound import tight_bound

    try:
        return tight_bound(network)
    except InputError as refusal:
        tell(f"the lower bound is the ordinary one: {refusal}")
        return None
