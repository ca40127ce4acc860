"""Finds the policies on offer: built in, installed, and in files.

Each plugin is loaded by a pluggy manager of its own. One that fails is dropped whole with a
warning, and cannot hide or half-register another.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from importlib.util import decode_source
from os import PathLike
from pathlib import Path
from types import ModuleType

import cloudpickle
import pluggy

from mmassoc.errors import InputError, suggestion, warn
from mmassoc.policies import builtin, hooks
from mmassoc.policies.base import Policy
from mmassoc.policies.faults import ContractError, authors_traceback
from mmassoc.version import __version__

PluginFiles = Iterable[str | PathLike[str]]


@dataclass(frozen=True)
class Offer:
    """A policy class, and the package or file that registered it."""

    policy_class: type[Policy]
    origin: str
    version: str | None = None  # of a package
    source: str | None = None  # the text of a plugin file, which no installer could bring back

    @property
    def name(self) -> str:
        return policy_name(self.policy_class)

    @property
    def yields_name(self) -> bool:
        """A newer built-in leaves its name to a plugin that had it first."""
        return self.origin == hooks.PROJECT and self.policy_class not in builtin.FIRST_RELEASED

    @property
    def description(self) -> str:
        return (self.policy_class.__doc__ or "").strip().partition("\n")[0]


def policy_name(policy: Policy | type[Policy]) -> str:
    """The declared name, or else ShortestWait as shortest-wait."""
    class_name = (policy if isinstance(policy, type) else type(policy)).__name__
    return policy.name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", class_name).lower()


def is_built_in(policy_class: type[Policy]) -> bool:
    """False for a plugin's subclass of a built-in policy too."""
    return policy_class.__module__.startswith(f"{hooks.PROJECT}.")


class Registry:
    """Every working plugin's offers."""

    def __init__(self, files: PluginFiles = ()) -> None:
        self.offers: list[Offer] = []
        self._add(lambda: builtin, hooks.PROJECT, version=__version__)
        for entry in metadata.entry_points(group=hooks.PROJECT):
            package = entry.dist
            name, version = (package.name, package.version) if package else (entry.name, None)
            self._add(entry.load, name, version=version)
        paths = [files] if isinstance(files, str | PathLike) else files
        for path in {Path(path).resolve(): Path(path) for path in paths}.values():
            self._add_file(path)

    def find(self, name: str) -> Offer:
        """The offer of that name. `origin/name` picks between plugins that claim the same one."""
        found = [
            offer for offer in self.offers if name in (offer.name, f"{offer.origin}/{offer.name}")
        ]
        if not found:
            known = [offer.name for offer in self.offers]
            raise InputError(f"there is no policy {name!r}. {suggestion(name, known)}")
        found = [offer for offer in found if not offer.yields_name] or found
        if len(found) > 1:
            claimants = " and ".join(offer.origin for offer in found)
            raise InputError(
                f"the policy name {name!r} is claimed by {claimants}. "
                f"Say which, as in {found[0].origin}/{found[0].name}, or rename one."
            )
        return found[0]

    def request_for(self, offer: Offer) -> str:
        """Its name, led by its origin if it has yielded the name to a plugin."""
        shared = sum(other.name == offer.name for other in self.offers) > 1
        return f"{offer.origin}/{offer.name}" if shared and offer.yields_name else offer.name

    def _add_file(self, path: Path) -> None:
        try:
            source = decode_source(path.read_bytes())
        except OSError as error:
            raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
        except (SyntaxError, ValueError):
            raise InputError(f"the plugin file {path} is not Python source in UTF-8") from None
        self._add(lambda: _run_file(path, source), path.name, source=source)

    def _add(self, load: Callable[[], object], origin: str, **provenance: str | None) -> None:
        try:
            offers = [Offer(found, origin, **provenance) for found in _offered_classes(load())]
        except ContractError as error:
            warn(f"the plugin {origin} is skipped: {error}")
        except (Exception, SystemExit) as error:
            warn(f"the plugin {origin} is skipped:\n{authors_traceback(error)}")
        else:
            for offer in offers:
                if all(offer.policy_class is not known.policy_class for known in self.offers):
                    self.offers.append(offer)


def _offered_classes(plugin: object) -> list[type[Policy]]:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    answers = manager.hook.mmassoc_policies()
    if not answers or not all(isinstance(answer, Iterable) for answer in answers):
        raise ContractError(
            "it needs a function mmassoc_policies(), marked @mmassoc.hookimpl, that returns a "
            "list of its policy classes"
        )
    classes = [offered for answer in answers for offered in answer]
    for offered in classes:
        if not (isinstance(offered, type) and issubclass(offered, Policy)):
            raise ContractError(f"it offers {offered!r}, which is not a subclass of Policy")
        if inspect.isabstract(offered):
            missing = ", ".join(sorted(offered.__abstractmethods__))
            raise ContractError(f"{offered.__name__} does not define {missing}()")
        name = policy_name(offered)
        if not isinstance(name, str) or re.search(r"[\s,:=/]", name):
            raise ContractError(f"the name {name!r} must be text without spaces or any of , : = /")
    return classes


def _run_file(path: Path, source: str) -> ModuleType:
    location = path.resolve()
    digest = hashlib.sha256(source.encode()).hexdigest()[:12]
    module = ModuleType(f"mmassoc_plugin_{digest}")
    module.__file__ = str(location)
    sys.modules[module.__name__] = module
    if str(location.parent) not in sys.path:
        sys.path.append(str(location.parent))  # for its sibling modules
    exec(compile(source, location, "exec"), vars(module))
    # Workers cannot import the module, so its classes must travel with their code.
    cloudpickle.register_pickle_by_value(module)
    return module
