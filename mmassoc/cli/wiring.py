"""Calls a verb with a command's flags, and shows its result."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mmassoc.cli import options
from mmassoc.cli.display import command_display
from mmassoc.errors import InputError
from mmassoc.execution.cluster import dask_executor
from mmassoc.results.base import Result

# The flags whose text a verb takes in another form.
_PARSERS: dict[str, Callable[[list[str]], object]] = {
    "settings": options.settings,
    "targets": options.targets,
    "vary": lambda texts: options.assignments("--vary", texts),
    "ranges": lambda texts: options.assignments("--range", texts),
    "method": str,
}


def run_verb(verb: Callable[..., Result], flags: Mapping[str, Any]) -> None:
    """`flags` are a command's `locals()`: `output_format`, and parameters named as the verb's.

    A flag that is absent leaves its parameter to the verb's default.
    """
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    output_format = given.pop("output_format")
    with command_display() as display, dask_executor(given.get("executor")) as executor:
        if given.get("records") and "output" not in given:
            raise InputError(
                "--records writes users.parquet, so it needs a folder: add --output DIR"
            )
        given |= {name: parse(given[name]) for name, parse in _PARSERS.items() if name in given}
        if executor:
            given["executor"] = executor
        if "progress" in inspect.signature(verb).parameters:
            given["progress"] = display.progress
        with _ready_to_draw(verb, given):
            result = verb(**given)
        display.show(result, output_format, given.get("output"))


def _ready_to_draw(
    verb: Callable[..., Result], given: Mapping[str, Any]
) -> AbstractContextManager[object]:
    if "output" not in given:
        return nullcontext()
    from mmassoc.report.figures import drawing_helpers

    return drawing_helpers(verb.__name__, given.get("jobs"))
