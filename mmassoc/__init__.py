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

import lazy_loader  # after the check, since an unbuilt checkout may lack the dependencies too

# __init__.pyi lists the names. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if "gymnasium" in sys.modules:  # otherwise `import mmassoc.gym` registers the environment
    import_module("mmassoc.gym")
