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


def junction(sketch: CellBuilder, model: str, active: Box, implanted: Box) -> None:
    """A diode's diffusion, contacted all over up to met1, and its implant round `implanted`."""
    for layer in ("diff", "areaid.diode", "li1", "met1"):
        sketch.box(layer, active)
    sketch.box("psdm" if is_a(model, Polarity.P) else "nsdm", grid.grown(implanted, wells.IMPLANT))
    if is_a(model, Polarity.N, Oxide.THICK):
        sketch.box("hvntm", grid.grown(implanted, THICK_OXIDE))
    for layer in ("licon", "mcon"):
        sketch.box(layer, *cuts(layer, grid.grown(active, -RULES["li.5"]), 450))


def draw_diode(
    part: Diode, shielding: Shielding | None = None, style: CellStyle = ALONE
) -> CellLayout:
    """A diode. Its diffusion is centred on the origin and its ring is the well's terminal."""
    sketch = CellBuilder(part.name, shielding)
    width, length = nanometres(part.w), nanometres(part.l)
    left, bottom = -(width // 10 * 5), -(length // 10 * 5)
    active = (left, bottom, left + width, bottom + length)
    thick, in_nwell = is_a(part.model, Oxide.THICK), is_a(part.model, Polarity.P)
    inner, outer = (part.anode, part.cathode) if in_nwell else (part.cathode, part.anode)

    narrow, long = map(nanometres, part.tail)
    whole = (left, bottom - long, *active[2:])
    junction(sketch, part.model, active, whole)
    if long:
        for layer in ("diff", "areaid.diode"):
            sketch.box(layer, (left, bottom - long, left + narrow, bottom))
    reach = grid.below(active[2] - 200)
    sketch.wire(inner, MET2, (-reach, 0, reach, 0))
    sketch.box("via", *(cut("via", column * PITCH, 0) for column in range(-reach, reach + 1)))

    left, bottom, right, top = grid.grown(whole, TAP_SPACE + TAP)
    track = grid.above(top - TAP // 2) + sketch.guarded(inner)
    ring = (left, bottom, right, track * PITCH + TAP // 2)
    wells.body(sketch, "n" if in_nwell else "p", outer, ring, thick=thick)
    wells.bar(sketch, outer, track, (-reach, reach), ring)
    if part.deep_well:
        wells.isolate(sketch, part.deep_well, ring, thick=thick)
    if shielding:
        edge = max(reach + 1, sketch.extent[2])
        sketch.wire(inner, MET2, (-edge, 0, 0, 0))
        sketch.wire(outer, MET2, (0, track, edge, track))
        sketch.fill((MET2, grid.MET3), (-edge, sketch.extent[1], edge, track + 1))
    sketch.tiled = outer in style.shared and not (part.deep_well or shielding)
    return sketch.finish(part.elements())
