"""Reading a design, changing it, and writing it back."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from flows.design.loading import FORMAT, circuit_of, design_from_table, load_design, trim_bits
    from flows.design.sources import Design, presets
    from flows.design.writing import describe, design_text
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "FORMAT",
    "Design",
    "circuit_of",
    "describe",
    "design_from_table",
    "design_text",
    "load_design",
    "presets",
    "trim_bits",
]
