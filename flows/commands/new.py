"""`neuroamp new`."""

from typing import Annotated

from typer import Argument

from flows.commands.options import Json, Settings
from flows.commands.terminal import finish


def command(
    preset: Annotated[str, Argument(help="A preset's name, or a design file to fill out")],
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Print a commented design file."""
    from flows.design.loading import load_design
    from flows.design.writing import describe, design_text

    design = load_design(preset, settings or ())
    text = design_text(design)
    finish({"status": "pass", "design": describe(design), "toml": text}, as_json, [text.rstrip()])
