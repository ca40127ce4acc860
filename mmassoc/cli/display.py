"""What surrounds every command: results to stdout, all else to stderr, and the exit code."""

import io
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO

import typer
from rich.console import Console
from rich.markup import escape

from mmassoc.cli.options import OutputFormat
from mmassoc.errors import InputError, MmassocError, MmassocWarning
from mmassoc.progress import listening
from mmassoc.report import latex, terminal
from mmassoc.report.blocks import printable
from mmassoc.report.sheets import sheet
from mmassoc.results.base import Result
from mmassoc.results.output import csv_text, json_text

FAILED_RUN, BAD_INPUT, INTERRUPTED = 1, 2, 130
_QUIET_SECONDS = 0.7  # a shorter run shows no progress bar


class Display:
    """Shows a command's progress, and then its result."""

    def __init__(self, stdout: TextIO) -> None:
        self.stdout = stdout
        self.started = time.monotonic()
        self.bar: Any = None
        self.share: float | None = None
        self.description = "Working"

    def progress(self, share: float) -> None:
        """Hears the share of the whole work."""
        self.share = share
        self._update(completed=share)

    def stage(self, share: float, stage: str) -> None:
        """Hears the stage, whose own share fills the bar if the command reports no other."""
        self.description = stage[:1].upper() + stage[1:]
        self._update(completed=share if self.share is None else self.share)

    def _update(self, completed: float) -> None:
        if self.bar is None:
            if time.monotonic() - self.started < _QUIET_SECONDS or not sys.stderr.isatty():
                return
            from rich.progress import Progress

            self.bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self.bar.add_task("", total=1)
            self.bar.start()
        description = escape(printable(self.description))
        self.bar.update(self.bar.task_ids[0], completed=completed, description=description)

    def end_progress(self) -> None:
        if self.bar:
            self.bar.stop()

    def show(self, result: Result, output_format: OutputFormat, saved_in: object = None) -> None:
        self.end_progress()
        match output_format:
            case OutputFormat.table:
                terminal.show(sheet(result), Console(file=self.stdout))
            case OutputFormat.json:
                self.write(json_text(result.to_dict()))
            case OutputFormat.csv:
                self.write(csv_text(result.rows()))
            case OutputFormat.latex:
                self.write(latex.latex_text(sheet(result)))
        self.stdout.flush()
        if saved_in is not None:
            _say(f"Saved in {saved_in}; open report.html there.")

    def write(self, text: str) -> None:
        """For other programs to read, so in UTF-8 whatever the terminal's encoding."""
        _reconfigure(self.stdout, encoding="utf-8", errors="replace")
        self.stdout.write(text)


def reserve_stdout() -> None:
    """Moves `sys.stdout` to a descriptor of its own, and points the usual one at stderr.

    What C code or a child process prints then stays out of the results. This is never undone,
    since C may flush its buffers as late as the exit.
    """
    stdout = sys.stdout
    if stdout is sys.__stdout__ and stdout and sys.stderr:
        stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=stdout.encoding, errors=stdout.errors)
        os.dup2(2, 1)


@contextmanager
def command_display() -> Iterator[Display]:
    """Turn failures into messages and exit codes, and keep plugins' prints out of the results."""
    _reconfigure(sys.stdout, errors="replace")
    display = Display(sys.stdout)
    try:
        with ExitStack() as stack:
            stack.callback(display.end_progress)
            stack.enter_context(redirect_stdout(sys.stderr))
            stack.enter_context(warnings.catch_warnings())
            stack.enter_context(listening(display.stage))
            _route_warnings()
            yield display
    except MmassocError as error:
        _say(f"error: {error}")
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED_RUN) from None
    except KeyboardInterrupt:
        _say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    except MemoryError:
        _say("error: this machine ran out of memory")
        raise typer.Exit(FAILED_RUN) from None
    except OSError as error:
        # Whatever is still buffered would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), display.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            _say(f"error: {error}")
        raise typer.Exit(FAILED_RUN) from None


def _route_warnings() -> None:
    said: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **rest: Any) -> None:
        if not issubclass(category, MmassocWarning):
            show_others(message, category, *where, **rest)
        elif str(message) not in said:
            said.add(str(message))
            _say(f"warning: {message}")

    warnings.simplefilter("always", MmassocWarning)
    warnings.showwarning = show


def _reconfigure(stream: TextIO, **settings: Any) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(**settings)


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr)
