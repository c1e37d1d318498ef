"""A design's way to a package: `design`, `pipeline`, `report`, `sizing` and `packaging`."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from flows.design import Design, circuit_of, design_text, load_design, presets, trim_bits
    from flows.packaging.package import rebuild, tapeout
    from flows.pipeline import Results, SavedRun, open_run, run, simulate, write_gds
    from flows.report import draw_picture
    from flows.sizing import size
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "Design",
    "Results",
    "SavedRun",
    "circuit_of",
    "design_text",
    "draw_picture",
    "load_design",
    "open_run",
    "presets",
    "rebuild",
    "run",
    "simulate",
    "size",
    "tapeout",
    "trim_bits",
    "write_gds",
]
