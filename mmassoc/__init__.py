"""Whittle-index user association for dense millimetre-wave networks.

`mmassoc.tournament("fig2a", ["whittle", MyPolicy()])` ranks policies on common random numbers.
The names in `__all__`, and the module `mmassoc.gym`, are the whole public API.
"""

import sys
from importlib import import_module
from importlib.util import find_spec

if find_spec("mmassoc.engine._simulation") is None:
    raise ImportError(
        f"the compiled core of mmassoc is not built in {__path__[0]} for this Python. In the "
        "checkout, run `make install` or `pip install -e .`; or, after `pip install .`, "
        "import it from another folder."
    )

from mmassoc.errors import InputError, MmassocError, MmassocWarning, PolicyError, RunError
from mmassoc.experiments.bound import bound
from mmassoc.experiments.capacity import capacity
from mmassoc.experiments.catalogue import list_policies, list_scenarios
from mmassoc.experiments.check_policy import check_policy
from mmassoc.experiments.describe import describe
from mmassoc.experiments.export import export
from mmassoc.experiments.index import index
from mmassoc.experiments.reproduce import reproduce
from mmassoc.experiments.sweep import sweep
from mmassoc.experiments.tournament import tournament
from mmassoc.experiments.tune import tune
from mmassoc.inputs.scenario import load_scenario
from mmassoc.model import Arrivals, Network, Scenario, Station, Trace, Units, Zone
from mmassoc.policies.base import IndexPolicy, LinkPolicy, Policy
from mmassoc.policies.curves import Curves, Links
from mmassoc.policies.entrants import load_policy
from mmassoc.policies.hooks import hookimpl
from mmassoc.report import redraw
from mmassoc.results.bound import BoundResult
from mmassoc.results.capacity import CapacityResult
from mmassoc.results.description import Description
from mmassoc.results.export import ExportResult
from mmassoc.results.index import IndexResult
from mmassoc.results.reproduction import ReproductionResult
from mmassoc.results.saved import load_result
from mmassoc.results.sweep import SweepResult
from mmassoc.results.tournament import TournamentResult
from mmassoc.results.tuning import TuningResult
from mmassoc.solvers.station import StationSolution, solve_station
from mmassoc.version import __version__

if "gymnasium" in sys.modules:  # otherwise `import mmassoc.gym` registers the environment
    import_module("mmassoc.gym")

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
