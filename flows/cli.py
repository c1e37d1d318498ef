"""The `neuroamp` command. Each subcommand is the module of its name in `flows.commands`."""

import io
import json
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import pairwise
from typing import Annotated, NoReturn

import typer

from flows.commands.terminal import note
from pdk_cells.common.errors import NeuroampError
from verification.common.children import abandon_all_work
from verification.common.cores import ABANDONED
from verification.common.disk import FULL, writing_in

#: In the order of the help. A module imports what is slow only once its `command` is called.
COMMANDS = (
    "list",
    "new",
    "electrode",
    "gds",
    "run",
    "drc",
    "lvs",
    "pex",
    "signoff",
    "tapeout",
    "rebuild",
    "size",
    "picture",
    "doctor",
)

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"flows.commands.{_name}").command)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version")] = False,
) -> None:
    """From a few parameters to a guarded, verified neural-recording amplifier on SKY130."""
    if show_version:
        from importlib.metadata import version

        print(f"neuroamp {version('neuroamp')}")
        raise SystemExit(0)
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. An error becomes one line and an exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signals: list[int] = []
    try:
        with _stopped_by_signals(signals), writing_in(_output_of(arguments)):
            status = app(arguments, prog_name="neuroamp", standalone_mode=False) or 0
        if status != 130:  # what Typer makes of Ctrl-C
            raise SystemExit(status)
        raise KeyboardInterrupt
    except NeuroampError as error:
        message, status = str(error), error.exit_status
    except (KeyboardInterrupt, typer.Abort):
        message, status = "interrupted; run it again to resume", 128 + (*signals, signal.SIGINT)[0]
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except OSError as error:
        message, status = _explained(error)
    except Exception as error:
        if usage := getattr(error, "format_message", None):
            message, status = f"{usage()} See neuroamp --help.", 2
        elif os.environ.get("NEUROAMP_DEBUG"):
            raise
        else:  # Python's own exit status, 1, would read as a failed check
            message = f"internal error: {error!r}; NEUROAMP_DEBUG=1 shows where"
            status = 3
    with suppress(OSError):  # the terminal may have hung up
        note(f"neuroamp: {message}")
        if "--json" in arguments:
            print(json.dumps({"status": "fail" if status == 1 else "error", "message": message}))
    raise SystemExit(status)


@contextmanager
def _stopped_by_signals(received: list[int]) -> Iterator[None]:
    """Take SIGTERM and SIGHUP for Ctrl-C, and end every child process on any of the three."""

    def stop(number: int, _: object) -> None:
        received.append(number)
        abandon_all_work()
        # A hang-up comes twice, and the second must not cut the tidying up short.
        if len(received) == 1 or number == signal.SIGINT:
            raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if ours else ()
    heeded = (number for number in numbers if signal.getsignal(number) != signal.SIG_IGN)
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        ABANDONED.clear()
        if received:  # whatever the dying work has raised instead
            raise KeyboardInterrupt


def _output_of(arguments: Sequence[str]) -> str:
    named = (path for flag, path in pairwise(arguments) if flag in ("-o", "--out"))
    return next(named, "the command's output")


def _explained(error: OSError) -> tuple[str, int]:
    """The message and the exit status. A full disk is no fault of the input."""
    if error.errno not in FULL:
        return (f"{error.filename}: {error.strerror}", 2) if error.filename else (str(error), 3)
    path = error.filename2 or error.filename
    message = f"{path}: {error.strerror}; make room, and run it again to resume"
    return f"{message} (temporary files go to {tempfile.tempdir or 'TMPDIR'})", 3
