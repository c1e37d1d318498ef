"""`neuroamp signoff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from flows.commands.options import Gds, Json, Subcircuit, Top
from flows.commands.terminal import finish
from flows.common.check_messages import findings


def command(
    file: Gds,
    spice: Annotated[Path | None, Argument(metavar="[FILE.spice]", help="For LVS")] = None,
    top: Top = None,
    as_json: Json = False,
    subcircuit: Subcircuit = None,
) -> None:
    """Get a second opinion from the shuttle's own decks."""
    from verification.signoff import run_signoff

    result, lines = run_signoff(file, spice, top, subcircuit=subcircuit).to_json(), []
    for name, check in result["checks"].items():
        lines += [f"{name}: {check['status']}", *(f"  {line}" for line in findings(check)[:20])]
    finish(result, as_json, [*lines, f"Sign-off: {result['status'].upper()}"])
