"""A chain of small transistors. Every junction and gate comes up to met1 on a node of the grid."""

from pdk_cells.drawing import finger_row, wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import PlacedRow, nanometres
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut
from pdk_cells.geometry.grid import MET1, PITCH
from pdk_cells.parts.groups import FetChain
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Polarity


def draw_chain(chain: FetChain) -> CellLayout:
    """Gates are met on the lowest track, and the bulk on the highest, over its tap."""
    builder, row = CellBuilder(chain.name, lowest_open=MET1, tiled=True), chain.plan
    model, fingers, placed = FETS[row.model], row.fingers, PlacedRow(row, finger_row.gate_drop(row))
    length = nanometres(fingers[0].length)
    starts = [i * PITCH + (PITCH - length) // 10 * 5 for i in range(len(fingers))]
    gates = (starts[0], placed.bottom, starts[-1] + length, placed.top)
    end = nanometres(row.end) // 5 * 5
    active = (gates[0] - end, placed.bottom, gates[2] + end, placed.top)
    builder.box("diff", active)
    finger_row.implant(builder, row.model, active, gates)

    def met(net: str, column: int, track: int) -> None:
        builder.wire(net, MET1, (column, track, column, track))
        builder.box("mcon", cut("mcon", column * PITCH, track * PITCH))

    heads = [finger_row.gate(builder, placed, start, start + length) for start in starts]
    builder.box("npc", grid.grown(grid.hull(heads), RULES["licon.15"]))
    for column, (finger, head) in enumerate(zip(fingers, heads, strict=True)):
        under = cut("mcon", column * PITCH, 0)
        builder.box("li1", grid.hull([under, (*head[:2], head[2] + RULES["li.5"], head[3])]))
        met(finger.gate, column, 0)

    bar = max(grid.above(placed.top + wells.slim_space(model.thick_oxide)), 2)
    for column, net in enumerate([fingers[0].left, *(finger.right for finger in fingers)]):
        met(row.bulk, column, bar)
        if net == row.bulk:
            finger_row.contact(builder, placed, column * PITCH, bar * PITCH)
        elif net not in chain.private:
            tracks = range(1, max(grid.below(placed.top), 1) + 1)
            finger_row.contact(builder, placed, column * PITCH, tracks[-1] * PITCH)
            for track in tracks:
                met(net, column, track)
    kind = "n" if model.polarity is Polarity.P else "p"
    tap = wells.slim_tap(builder, kind, active[0], active[2], bar * PITCH)
    wells.well(builder, kind, row.bulk, grid.hull([active, tap]), thick=model.thick_oxide)
    return builder.finish(chain.elements())
