"""`neuroamp list`."""

from typing import Annotated, Any

from typer import Argument

from flows.commands.options import Json
from flows.commands.terminal import columns, finish
from pdk_cells.common.spelling import unknown


def command(
    preset: Annotated[str | None, Argument(help="Show only this one")] = None, as_json: Json = False
) -> None:
    """List the presets and their parameters."""
    from flows.design.loading import load_design
    from flows.design.sources import presets
    from flows.design.writing import describe

    if preset is not None and preset not in presets():
        raise unknown("preset", preset, presets())
    found = {name: describe(load_design(name)) for name in presets() if preset in (None, name)}
    lines = []
    for name, design in found.items():
        fields = type(presets()[name].params).model_fields
        rows = [
            [f"  {key}", _short(value), fields[key].description or ""]
            for key, value in design["parameters"].items()
        ]
        lines += [f"{name}: {design['summary']}", *columns(rows), ""]
    finish({"status": "pass", "presets": found}, as_json, lines)


def _short(value: Any) -> str:
    from flows.design.toml import write_value

    if isinstance(value, dict) and value.keys() >= {"model", "w", "l", "stack"}:
        stack = f" ×{value['stack']}" if value["stack"] > 1 else ""
        return "{model} {w:g}/{l:g}".format(**value) + stack
    return value if isinstance(value, str) else write_value(value)
