"""The keywords that the verbs share, gathered to be handed on. `tournament` explains them."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, TypedDict, cast

from mmassoc.inputs.overrides import keyed
from mmassoc.policies.registry import PluginFiles
from mmassoc.progress import Progress
from mmassoc.results.folder import FolderPath

DEFAULT_REPLICATIONS = 50
DEFAULT_SEED = 1


class Options(TypedDict):
    replications: int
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
