"""A digest of a policy's code and settings, by which a results folder knows its own experiment.

A pickle would not do: it differs from one process to the next. Nor would source text, which a
class defined in a notebook does not have. So this follows what the policy refers to, and stops
at the standard library and at installed packages other than its own.
"""

import contextlib
import copyreg
import dis
import hashlib
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mmassoc.policies.base import Policy

# Class attributes that Python adds, and that do not change what a policy does.
_BOOKKEEPING = {
    *("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


def fingerprint(policy: Policy) -> str:
    """The same for the same code and attributes, in any process of the same Python version."""
    return _Walk(type(policy).__module__.partition(".")[0]).digest(policy)


class _Walk:
    def __init__(self, own_package: str) -> None:
        self.own_package = own_package
        self.installed = [sysconfig.get_path("stdlib"), *site.getsitepackages()]
        self.seen: dict[int, tuple[object, str]] = {}  # holds the objects, so ids stay theirs

    def digest(self, value: object) -> str:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return repr(value)
        if id(value) not in self.seen:
            self.seen[id(value)] = (value, "cycle")
            parts = "\0".join(self.digest(part) for part in self.parts(value))
            self.seen[id(value)] = (value, hashlib.sha256(parts.encode()).hexdigest()[:16])
        return self.seen[id(value)][1]

    def parts(self, value: object) -> Iterator[object]:
        match value:
            case type() | FunctionType() if self.is_foreign(value.__module__):
                yield f"{value.__module__}.{value.__qualname__}"
                yield getattr(value, "__wrapped__", None)
            case ModuleType():
                yield value.__name__
                if not self.is_foreign(value.__name__):
                    yield {key: item for key, item in vars(value).items() if key[:2] != "__"}
            case type():
                yield value.__bases__
                yield {key: item for key, item in vars(value).items() if key not in _BOOKKEEPING}
            case FunctionType():
                yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
                yield [cell.cell_contents for cell in value.__closure__ or ()]
                yield list(_referents(value.__code__, value.__globals__))
            case CodeType():
                yield from (value.co_code, value.co_consts, value.co_names)
            case property():
                yield value.fget
            case _ if hasattr(value, "__wrapped__"):  # static methods, caches, JIT compilers
                yield value.__wrapped__
            case np.ndarray() if value.dtype != object:
                yield from (value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest())
            case Mapping():
                yield from value.items()
            case set() | frozenset():
                yield from sorted(self.digest(item) for item in value)
            case list() | tuple():
                yield from value
            case _:
                yield type(value)
                yield from _pickled_state(value)

    def is_foreign(self, module_name: str | None) -> bool:
        package = (module_name or "").partition(".")[0]
        if package == "mmassoc" or package in sys.stdlib_module_names:
            return True
        file = getattr(sys.modules.get(package), "__file__", None)
        is_installed = file is not None and any(map(Path(file).is_relative_to, self.installed))
        return is_installed and package != self.own_package


def _referents(code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
    """The globals that the code names, and the modules that it imports while it runs."""
    yield from map(namespace.get, code.co_names)
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            for name in (instruction.argval, f".{instruction.argval}"):
                with contextlib.suppress(ImportError, TypeError, ValueError):
                    yield importlib.import_module(name, namespace.get("__package__"))
                    break
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _referents(constant, namespace)


def _pickled_state(value: object) -> list[object]:
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # locks, open files: nothing that could be compared
        return []
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
