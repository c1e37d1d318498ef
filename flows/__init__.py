"""Design files, steps, the run folder, the report and the `neuroamp` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.design import design_text, load_design
    from flows.packaging.package import rebuild, tapeout
    from flows.picture import draw_picture
    from flows.pipeline import run, write_gds
    from flows.saved import open_run
    from flows.sizing import size

__all__ = [
    "design_text",
    "draw_picture",
    "load_design",
    "open_run",
    "rebuild",
    "run",
    "size",
    "tapeout",
    "write_gds",
]
#: Each function is imported when first used, so that the command starts quickly.
_HOMES = {
    "design_text": "design",
    "draw_picture": "picture",
    "load_design": "design",
    "open_run": "saved",
    "rebuild": "packaging.package",
    "run": "pipeline",
    "tapeout": "packaging.package",
    "size": "sizing",
    "write_gds": "pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    return getattr(import_module(f"flows.{_HOMES[name]}"), name)
