"""The `neuroamp` command. Each subcommand is the module of its name in `flows.commands`."""

import io
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from flows.terminal import note
from pdk_cells.errors import NeuroampError

#: In the order of the help. A module imports what is slow only once its `command` is called.
COMMANDS = (
    "list",
    "new",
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
    try:
        status = app(arguments, prog_name="neuroamp", standalone_mode=False) or 0
        if status != 130:  # what Typer makes of Ctrl-C
            raise SystemExit(status)
        raise KeyboardInterrupt
    except NeuroampError as error:
        message, status = str(error), error.exit_status
    except (KeyboardInterrupt, typer.Abort):
        message, status = "interrupted; run it again to resume", 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(141) from None
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        status = 2 if error.filename else 3
    except Exception as error:
        if usage := getattr(error, "format_message", None):
            message, status = f"{usage()} See neuroamp --help.", 2
        elif os.environ.get("NEUROAMP_DEBUG"):
            raise
        else:  # Python's own exit status, 1, would read as a failed check
            message = f"internal error: {error!r}; NEUROAMP_DEBUG=1 shows where"
            status = 3
    note(f"neuroamp: {message}")
    if "--json" in arguments:
        print(json.dumps({"status": "fail" if status == 1 else "error", "message": message}))
    raise SystemExit(status)
