"""Gives a command the shared flags that its Python function takes, and shows its result."""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any

from typer import Typer

from mmassoc.cli import options
from mmassoc.cli.display import command_display
from mmassoc.execution.cluster import dask_executor
from mmassoc.results.base import Result

Call = Callable[..., Result]


def command(app: Typer, verb: Call) -> Callable[[Call], Call]:
    """Registers a function that declares its own flags, ends in `**shared`, and calls `verb`.

    Each parameter of `verb` that `options.SHARED` knows becomes a flag with the verb's default.
    It arrives in `shared` as the verb takes it, and so does `progress`.
    """
    taken = inspect.signature(verb).parameters

    def register(call: Call) -> Call:
        @functools.wraps(call)
        def run(output_format: options.OutputFormat, **given: Any) -> None:
            with command_display() as display, dask_executor(given.get("executor")) as executor:
                # A flag that is absent leaves its parameter to the verb's default.
                ready = {
                    name: value
                    for name, value in given.items()
                    if name in own or value not in (None, [])
                }
                if "settings" in ready:
                    ready["settings"] = options.settings(ready["settings"])
                if executor:
                    ready["executor"] = executor
                if "progress" in taken:
                    ready["progress"] = display.progress
                display.show(call(**ready), output_format, given.get("output"))

        own = dict(list(inspect.signature(call).parameters.items())[:-1])
        flags = [
            *(parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in own.values()),
            *(
                _flag(name, annotation, taken[name].default)
                for name, annotation in options.SHARED.items()
                if name in taken and name not in own
            ),
            _flag("output_format", options.Format, options.OutputFormat.table),
        ]
        vars(run)["__signature__"] = inspect.Signature(flags)
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        app.command()(run)
        return call

    return register


def _flag(name: str, annotation: object, default: object) -> Parameter:
    shown = None if default == () else default
    return Parameter(name, Parameter.KEYWORD_ONLY, default=shown, annotation=annotation)
