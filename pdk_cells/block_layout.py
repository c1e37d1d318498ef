"""From a block of a circuit to its drawing."""

from collections.abc import Collection

from pdk_cells.capacitor import draw_capacitors
from pdk_cells.cell_layout import CellLayout
from pdk_cells.diode import draw_diode
from pdk_cells.groups import Block, CapArray, FetGroup, Guards, block_nets
from pdk_cells.mosfet import draw_fets, draw_pseudo_resistor
from pdk_cells.parts import PseudoResistor, Resistor
from pdk_cells.resistor import draw_resistor
from pdk_cells.shield import Shielding


def draw(
    block: Block,
    guards: Guards | None = None,
    *,
    undrawn: Collection[str] = (),
    quiet: Collection[str] = (),
) -> CellLayout:
    """Draw a block, shielding those of its nets that are in `guards`.

    The shields of the nets in `undrawn` are left out, though their room is kept. Other cells may
    lie under an unshielded lone capacitor whose bottom plate is on one of the `quiet` nets.
    """
    shielding = Shielding.of(block.name, block_nets(block), guards or {}, undrawn)
    if isinstance(block, FetGroup):
        return draw_fets(block, shielding)
    if isinstance(block, CapArray):
        safe = not shielding and not block.dummy and block.capacitors[0].bottom in quiet
        return draw_capacitors(block, shielding, open_below=safe)
    if isinstance(block, PseudoResistor):
        return draw_pseudo_resistor(block, shielding)
    if isinstance(block, Resistor):
        return draw_resistor(block, shielding)
    return draw_diode(block, shielding)
