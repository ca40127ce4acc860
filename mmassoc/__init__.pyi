from .errors import InputError, MmassocError, MmassocWarning, PolicyError, RunError
from .experiments.bound import bound
from .experiments.capacity import capacity
from .experiments.catalogue import list_policies, list_scenarios
from .experiments.check_policy import check_policy
from .experiments.describe import describe
from .experiments.export import export
from .experiments.index import index
from .experiments.reproduce import reproduce
from .experiments.sweep import sweep
from .experiments.tournament import tournament
from .experiments.tune import tune
from .inputs.scenario import load_scenario
from .model import Arrivals, Network, Scenario, Station, Trace, Units, Zone
from .policies.base import IndexPolicy, LinkPolicy, Policy
from .policies.curves import Curves, Links
from .policies.entrants import load_policy
from .policies.hooks import hookimpl
from .report import redraw
from .results.bound import BoundResult
from .results.capacity import CapacityResult
from .results.description import Description
from .results.export import ExportResult
from .results.index import IndexResult
from .results.reproduction import ReproductionResult
from .results.saved import load_result
from .results.sweep import SweepResult
from .results.tournament import TournamentResult
from .results.tuning import TuningResult
from .solvers.station import StationSolution, solve_station
from .version import __version__

__all__ = [
    "Arrivals",
    "BoundResult",
    "CapacityResult",
    "Curves",
    "Description",
    "ExportResult",
    "IndexPolicy",
    "IndexResult",
    "InputError",
    "LinkPolicy",
    "Links",
    "MmassocError",
    "MmassocWarning",
    "Network",
    "Policy",
    "PolicyError",
    "ReproductionResult",
    "RunError",
    "Scenario",
    "Station",
    "StationSolution",
    "SweepResult",
    "TournamentResult",
    "Trace",
    "TuningResult",
    "Units",
    "Zone",
    "__version__",
    "bound",
    "capacity",
    "check_policy",
    "describe",
    "export",
    "hookimpl",
    "index",
    "list_policies",
    "list_scenarios",
    "load_policy",
    "load_result",
    "load_scenario",
    "redraw",
    "reproduce",
    "solve_station",
    "sweep",
    "tournament",
    "tune",
]
