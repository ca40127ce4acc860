"""The command line: parse, call the library, render."""

import gc
import sys

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"commands": ["app"]})


def main() -> None:
    # Imports make a hundred thousand objects that live to the end. Searching them for garbage,
    # again and again and once more at the exit, would be a fifth of a short command's time.
    gc.disable()
    from mmassoc.cli.commands import app
    from mmassoc.cli.display import reserve_stdout

    gc.freeze()
    gc.set_threshold(10_000)  # in place of 700, which costs a tenth of the time of drawing
    gc.enable()
    reserve_stdout()
    try:
        app(prog_name="mmassoc")
    finally:
        # A plugin's objects are still collected, since they may hold files that are not flushed.
        base = sys.modules.get("mmassoc.policies.base")
        if base is None or _is_all_ours(base.Policy):
            gc.freeze()


def _is_all_ours(policy_class: type) -> bool:
    """Whether the class and all that derive from it are mmassoc's own."""
    is_ours = policy_class.__module__.startswith("mmassoc.")
    return is_ours and all(map(_is_all_ours, policy_class.__subclasses__()))
