"""From a few parameters to a guarded, verified neural-recording amplifier on SKY130.

    import neuroamp

    design = neuroamp.load_design("lcn", ["bias_a=25n"])
    neuroamp.lay_out(neuroamp.circuit_of(design)).write_gds("lcn.gds")
    print(neuroamp.run(design, "runs/lcn")["status"])

These are the main names of the five packages, which export more.
"""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from flows import (
        circuit_of,
        design_text,
        draw_picture,
        load_design,
        open_run,
        presets,
        rebuild,
        run,
        simulate,
        size,
        tapeout,
        trim_bits,
        write_gds,
    )
    from layouts import Layout, lay_out
    from pdk_cells import (
        InputError,
        LayoutError,
        NeuroampError,
        Params,
        ToolError,
        activate_pdk,
        cells,
    )
    from topologies import Circuit, Conditions, Limit, Preset, Role
    from verification import run_drc, run_lvs, run_pex, run_signoff
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "Circuit",
    "Conditions",
    "InputError",
    "Layout",
    "LayoutError",
    "Limit",
    "NeuroampError",
    "Params",
    "Preset",
    "Role",
    "ToolError",
    "activate_pdk",
    "cells",
    "circuit_of",
    "design_text",
    "draw_picture",
    "lay_out",
    "load_design",
    "open_run",
    "presets",
    "rebuild",
    "run",
    "run_drc",
    "run_lvs",
    "run_pex",
    "run_signoff",
    "simulate",
    "size",
    "tapeout",
    "trim_bits",
    "write_gds",
]
