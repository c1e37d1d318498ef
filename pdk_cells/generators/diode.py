"""Junction diodes: a contacted diffusion inside a tap ring."""

from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import THICK_OXIDE, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.drawing.shield import Shielding
from pdk_cells.drawing.wells import TAP, TAP_SPACE
from pdk_cells.geometry import grid
from pdk_cells.geometry.cell_style import ALONE, CellStyle
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import MET2, PITCH, Box
from pdk_cells.parts.primitives import Diode
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Oxide, Polarity


def junction(builder: CellBuilder, model: str, active: Box, implanted: Box) -> None:
    """A diode's diffusion, contacted all over up to met1, and its implant round `implanted`."""
    for layer in ("diff", "areaid.diode", "li1", "met1"):
        builder.box(layer, active)
    builder.box("psdm" if is_a(model, Polarity.P) else "nsdm", grid.grown(implanted, wells.IMPLANT))
    if is_a(model, Polarity.N, Oxide.THICK):
        builder.box("hvntm", grid.grown(implanted, THICK_OXIDE))
    for layer in ("licon", "mcon"):
        builder.box(layer, *cuts(layer, grid.grown(active, -RULES["li.5"]), 450))


def draw_diode(
    part: Diode, shielding: Shielding | None = None, style: CellStyle = ALONE
) -> CellLayout:
    """A diode. Its diffusion is centred on the origin and its ring is the well's terminal."""
    builder = CellBuilder(part.name, shielding)
    width, length = nanometres(part.w), nanometres(part.l)
    left, bottom = -(width // 10 * 5), -(length // 10 * 5)
    active = (left, bottom, left + width, bottom + length)
    thick, in_nwell = is_a(part.model, Oxide.THICK), is_a(part.model, Polarity.P)
    inner, outer = (part.anode, part.cathode) if in_nwell else (part.cathode, part.anode)

    narrow, long = map(nanometres, part.tail)
    whole = (left, bottom - long, *active[2:])
    junction(builder, part.model, active, whole)
    if long:
        for layer in ("diff", "areaid.diode"):
            builder.box(layer, (left, bottom - long, left + narrow, bottom))
    reach = grid.below(active[2] - 200)
    builder.wire(inner, MET2, (-reach, 0, reach, 0))
    builder.box("via", *(cut("via", column * PITCH, 0) for column in range(-reach, reach + 1)))

    left, bottom, right, top = grid.grown(whole, TAP_SPACE + TAP)
    track = grid.above(top - TAP // 2) + builder.guarded(inner)
    ring = (left, bottom, right, track * PITCH + TAP // 2)
    wells.body(builder, "n" if in_nwell else "p", outer, ring, thick=thick)
    wells.bar(builder, outer, track, (-reach, reach), ring)
    if part.deep_well:
        wells.isolate(builder, part.deep_well, ring, thick=thick)
    if shielding:
        edge = max(reach + 1, builder.extent[2])
        builder.wire(inner, MET2, (-edge, 0, 0, 0))
        builder.wire(outer, MET2, (0, track, edge, track))
        builder.flood_shield((MET2, grid.MET3), (-edge, builder.extent[1], edge, track + 1))
    builder.tiled = outer in style.shared and not (part.deep_well or shielding)
    return builder.finish(part.elements())
