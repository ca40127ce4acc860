"""The keywords that the verbs share, declared once. `tournament`'s docstring explains them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import ParamSpec, TypedDict, TypeVar, get_args

from mmassoc.errors import suggestion
from mmassoc.inputs.overrides import keyed
from mmassoc.policies.registry import PluginFiles
from mmassoc.progress import Progress
from mmassoc.results.folder import FolderPath

P = ParamSpec("P")
R = TypeVar("R")


class RunOptions(TypedDict, total=False):
    """For every verb that simulates."""

    replications: int
    seed: int
    jobs: int | None
    executor: Executor | None
    output: FolderPath | None
    overwrite: bool
    progress: Progress | None


class PlayOptions(RunOptions, total=False):
    """For those that take a scenario and policies."""

    slots: int | None
    warmup: int | None
    settings: Mapping[str, object] | None
    plugins: PluginFiles


class ContestOptions(PlayOptions, total=False):
    """For those that rank the policies."""

    rank_by: str | None
    precision: float | None
    max_replications: int | None
    bound: bool
    tight: bool


DEFAULTS = ContestOptions(
    replications=50,
    seed=1,
    jobs=None,
    executor=None,
    output=None,
    overwrite=False,
    progress=None,
    slots=None,
    warmup=None,
    settings=None,
    plugins=(),
    rank_by=None,
    precision=None,
    max_replications=None,
    bound=False,
    tight=False,
)


def spelled_out(**defaults: object) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorates a verb that ends in `**options: Unpack[SomeOptions]`.

    Its signature then lists each option, it refuses other keywords, and `options` arrives complete.
    `defaults` stand in for those of `DEFAULTS`.
    """

    def decorate(verb: Callable[P, R]) -> Callable[P, R]:
        declared = inspect.signature(verb)
        *own, rest = declared.parameters.values()
        [options] = get_args(rest.annotation)
        values = {**DEFAULTS, **defaults}
        shared = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=values[name], annotation=annotation)
            for name, annotation in options.__annotations__.items()
        ]
        signature = declared.replace(parameters=own + shared)
        filled = {parameter.name: parameter.default for parameter in shared}

        @functools.wraps(verb)
        def complete(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name in keywords.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{verb.__name__}() got an unexpected keyword argument {name!r}. "
                    + suggestion(name, signature.parameters)
                )
            keywords.update(filled | keywords)
            return verb(*arguments, **keywords)

        vars(complete)["__signature__"] = signature
        return complete

    return decorate


def scenario_settings(options: PlayOptions) -> dict[str, object]:
    """`settings`, with `slots` and `warmup` as two more of them."""
    horizon = {"slots": options["slots"], "warmup": options["warmup"]}
    given = {key: count for key, count in horizon.items() if count is not None}
    return keyed("settings", options["settings"]) | given
