"""The command line: parse, call the library, render."""

import gc
import sys

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"commands": ["app"]})

_NAMING_POLICIES = ("--plugin", "--policy", "--policies", "check-policy")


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
        # A plugin that has played may hold open files, which only that last search would flush.
        if not any(word.startswith(_NAMING_POLICIES) for word in sys.argv[1:]):
            gc.freeze()
