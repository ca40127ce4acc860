"""The keywords that the verbs share, gathered to be handed on. `tournament` explains them."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Self, TypedDict, cast

from mmassoc.inputs.overrides import keyed
from mmassoc.policies.registry import PluginFiles
from mmassoc.progress import Progress
from mmassoc.results.folder import FolderPath


class DefaultReplications(int):
    """A default that can be told from the same number given, since with drops it is smaller."""

    in_each_drop: int

    def __new__(cls, count: int, in_each_drop: int = 1) -> Self:
        default = super().__new__(cls, count)
        default.in_each_drop = in_each_drop
        return default


DEFAULT_REPLICATIONS = DefaultReplications(50, in_each_drop=5)
DEFAULT_CAPACITY_REPLICATIONS = DefaultReplications(20, in_each_drop=4)
DEFAULT_SEED = 1
MAX_DROPS = 10_000


class Options(TypedDict):
    replications: int
    drops: int | None
    seed: int
    slots: int | None
    warmup: int | None
    settings: Mapping[str, object] | None
    plugins: PluginFiles
    rank_by: str | None
    precision: float | None
    max_replications: int | None
    bound: bool | None
    tight: bool | None
    records: bool | None
    jobs: int | None
    executor: Executor | None
    output: FolderPath | None
    overwrite: bool
    progress: Progress | None


def options_among(arguments: Mapping[str, Any]) -> Options:
    """Picks them from a verb's `locals()`. One that the verb does not take is left unset."""
    given = {"plugins": (), **arguments}
    return cast(Options, {name: given.get(name) for name in Options.__annotations__})


def scenario_settings(options: Options) -> dict[str, object]:
    """`settings`, with `slots` and `warmup` as two more of them."""
    horizon = {"slots": options["slots"], "warmup": options["warmup"]}
    given = {key: count for key, count in horizon.items() if count is not None}
    return keyed("settings", options["settings"]) | given
