"""Each way in which a command can fail, as one line and an exit status."""

import json
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from orbeam.cli.output import ClosedOutputError, echo, require_standard_output, run_warnings_kept
from orbeam.errors import OVERRIDES_MARK, OrbeamError

# Shells report the end by a signal as this plus its number.
_SIGNAL_STATUS = 128


class _Ended(KeyboardInterrupt):
    """A request to end, which unwinds as Ctrl-C does, so that drafts and workers are cleared."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


def _end(number: int, frame: object) -> None:
    raise _Ended(number)


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    numbers = []
    if threading.current_thread() is threading.main_thread():
        numbers = [
            number
            for number in signal.Signals
            if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) == signal.SIG_DFL
        ]
    for number in numbers:
        signal.signal(number, _end)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _came_from_printing(error: OSError) -> bool:
    """Click prints the help itself, so only the traceback tells."""
    frames = traceback.walk_tb(error.__traceback__)
    return isinstance(error, ClosedOutputError) or any(
        frame.f_code is click.echo.__code__ for frame, _ in frames
    )


def _abandon_standard_output() -> None:
    """Or Python would try once more at exit, and print the failure its own way."""
    with suppress(OSError, AttributeError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


@contextmanager
def _explained(ctx: click.Context) -> Iterator[None]:
    try:
        try:
            yield
        except click.exceptions.Exit:
            # The help has been printed, or dropped in silence.
            require_standard_output()
            raise
        return
    except OrbeamError as error:
        message = re.sub(f"(?m)^{OVERRIDES_MARK}", "--set: ", str(error))
        status = error.exit_status
    except MemoryError:
        message, status = "out of memory; raise campaign.step_s, or split the input", 2
    except _Ended as ended:
        message = f"stopped by {ended.signal.name}; no file was left half written"
        status = _SIGNAL_STATUS + ended.signal
    except KeyboardInterrupt:
        message = "interrupted; no file was left half written"
        status = _SIGNAL_STATUS + signal.SIGINT
    except OSError as error:
        if not _came_from_printing(error):
            raise
        _abandon_standard_output()
        message = f"can't write to standard output: {error.strerror}. Any saved files are whole"
        status = 2
    with suppress(OSError):
        echo(message, "error:", "red", error=True)
    if ctx.meta.get("json"):
        try:
            echo(json.dumps({"error": message, "exit_status": status}))
        except OSError:
            _abandon_standard_output()
    ctx.exit(status)


class Orbeam(click.Group):
    """Lists the commands in the order of a campaign, and turns errors into exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # This prints --help and --version.
        with _explained(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _explained(ctx), _ending_cleanly(), run_warnings_kept(ctx):
            return super().invoke(ctx)
