"""SKY130 as data, and the parametric cells drawn on it."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from pdk_cells import cells
    from pdk_cells.errors import InputError, LayoutError, NeuroampError, ToolError
    from pdk_cells.netlist import Netlist
    from pdk_cells.params import Params
    from pdk_cells.pdk import activate_pdk, sky130_pdk
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "InputError",
    "LayoutError",
    "Netlist",
    "NeuroampError",
    "Params",
    "ToolError",
    "activate_pdk",
    "cells",
    "sky130_pdk",
]
