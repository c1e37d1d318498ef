"""From a block of a circuit to its layout."""

from collections.abc import Collection

from pdk_cells.common.errors import InputError
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.shield import Shielding
from pdk_cells.generators.bipolar import draw_bipolars
from pdk_cells.generators.capacitor import draw_capacitors
from pdk_cells.generators.chain import draw_chain
from pdk_cells.generators.combs import draw_combs
from pdk_cells.generators.dac_array import draw_dac_array
from pdk_cells.generators.diode import draw_diode
from pdk_cells.generators.mosfet import draw_fets, draw_pseudo_resistor
from pdk_cells.generators.resistor import draw_metal_resistor, draw_resistor, draw_resistors
from pdk_cells.generators.varactor import draw_varactor
from pdk_cells.geometry.cell_style import ALONE, CellStyle
from pdk_cells.parts.dac_array import DacArray
from pdk_cells.parts.groups import (
    BipolarArray,
    Block,
    CapArray,
    CellRows,
    FetChain,
    FetGroup,
    Guards,
    ResistorArray,
    block_nets,
)
from pdk_cells.parts.primitives import Diode, PseudoResistor, Resistor
from pdk_cells.parts.special import Combs, Varactor


def draw(
    block: Block,
    guards: Guards | None = None,
    *,
    undrawn: Collection[str] = (),
    quiet: Collection[str] = (),
    style: CellStyle = ALONE,
) -> CellLayout:
    """Draw a block, shielding those of its nets that are in `guards`.

    The shields of the nets in `undrawn` are left out, though their room is kept. Other cells may
    lie under an unshielded lone capacitor whose bottom plate is on one of the `quiet` nets.
    """
    shielding = Shielding.of(block.name, block_nets(block), guards or {}, undrawn)
    match block:
        case FetGroup():
            return draw_fets(block, shielding, style)
        case CapArray():
            safe = not (shielding or block.interleaved) and block.capacitors[0].bottom in quiet
            return draw_capacitors(block, shielding, open_below=safe)
        case PseudoResistor():
            return draw_pseudo_resistor(block, shielding)
        case Resistor():
            return draw_resistor(block, shielding, style)
        case ResistorArray():
            return draw_resistors(block, shielding, style)
        case Diode():
            return draw_diode(block, shielding, style)
        case _ if shielding:
            raise InputError(
                f"{block.name} has no shield, so {min(shielding.nets)} can't be guarded"
            )
        case FetChain():
            return draw_chain(block)
        case CellRows():
            from pdk_cells.generators.cell_rows import draw_rows  # numba is slow to import

            return draw_rows(block)
        case BipolarArray():
            return draw_bipolars(block)
        case Varactor():
            return draw_varactor(block)
        case DacArray():
            return draw_dac_array(block)
        case Combs():
            return draw_combs(block)
        case _:
            return draw_metal_resistor(block)
