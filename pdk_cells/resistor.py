"""Poly resistors: upright segments side by side, joined end to end on met1, in a substrate ring."""

from pdk_cells import grid, wells
from pdk_cells.cell_builder import CellBuilder
from pdk_cells.cell_layout import CellLayout
from pdk_cells.channel import nanometres
from pdk_cells.contacts import cut, cuts
from pdk_cells.grid import MET1, MET2, PITCH, Box
from pdk_cells.parts import Resistor
from pdk_cells.shield import Shielding
from pdk_cells.sky130.rules import RULES

#: A precision resistor's contact is a slot of this width and length, and slots lie this far apart.
_SLOT, _SLOT_LENGTH, _SLOT_PITCH = 190, 2000, 710
#: Poly and li1 reach this far round a contact. A precision resistor's length is between its slots.
_RIM = 80
_HEAD = _SLOT_LENGTH + 2 * _RIM
_IMPLANTS = {"res_high_po": "rpm", "res_xhigh_po": "urpm"}
#: From the poly to the tap ring, nm: clear of the resistor's implant, and of a link's met1.
_RING_SPACE = 900


def draw_resistor(part: Resistor, shielding: Shielding | None = None) -> CellLayout:
    """A folded resistor."""
    sketch = CellBuilder(part.name, shielding)
    width, length = nanometres(part.w), nanometres(part.segment_length)
    step = grid.above(width + RULES["poly.9"])
    columns = [step * (i - part.folds // 2) for i in range(part.folds)]
    # Track 0 lies in the lower heads, and the last track that fits lies in the upper ones.
    bottom = -(_SLOT // 2 + 2 * _RIM + 45)
    precision = part.model in _IMPLANTS
    top = bottom + 2 * (_HEAD - _RIM * precision) + length
    ends = (0, grid.below(top + bottom))
    bodies = [
        (column * PITCH - width // 10 * 5, bottom, column * PITCH - width // 10 * 5 + width, top)
        for column in columns
    ]
    for i, (column, body) in enumerate(zip(columns, bodies, strict=True)):
        _segment(sketch, body, precision=precision)
        for end, track in enumerate(ends):
            net = part.chain[i + (end + i) % 2]
            sketch.box("mcon", cut("mcon", column * PITCH, track * PITCH))
            linked = i + 1 < part.folds and net == part.chain[i + 1]
            sketch.wire(net, MET1, (column, track, column + step * linked, track))
            if (i, end) in ((0, 0), (part.folds - 1, part.folds % 2)):
                sketch.via(net, MET1, column, track)

    poly = grid.hull(bodies)
    if implant := _IMPLANTS.get(part.model):
        covered = grid.grown(poly, RULES["rpm.3"])
        spare = max(RULES["rpm.1a"] - (covered[2] - covered[0]) + 5, 0) // 10 * 5
        sketch.box(implant, (covered[0] - spare, covered[1], covered[2] + spare, covered[3]))
        sketch.box("psdm", grid.grown(poly, RULES["rpm.4"]))
        sketch.box("npc", grid.grown(poly, RULES["rpm.5"]))
    else:
        for low in (bottom, top - _HEAD):
            sketch.box("npc", (poly[0] - 150, low + 150, poly[2] + 150, low + _HEAD - 150))
    left, foot, right, head = grid.grown(poly, _RING_SPACE + wells.TAP)
    track = grid.above(head - wells.TAP // 2)
    ring = (left, foot, right, track * PITCH + wells.TAP // 2)
    wells.body(sketch, "p", part.body, ring, thick=False)
    wells.bar(sketch, part.body, track, (columns[0], columns[-1]), ring)
    sketch.keep_out[grid.LI1].append(poly)
    lid = sketch.extent
    if part.deep_well:
        wells.isolate(sketch, part.deep_well, ring, thick=False)
    if shielding:
        # The lid would wall a guarded end in, so each gets a lead to the side of the cell.
        first, _, last, _ = sketch.extent
        for net, column, track, edge in (
            (part.a, columns[0], ends[0], first),
            (part.b, columns[-1], ends[part.folds % 2], last),
        ):
            if sketch.guarded(net):
                sketch.wire(net, MET2, (column, track, edge, track))
        sketch.fill((MET2,), lid)

    return sketch.finish(part.elements())


def _segment(sketch: CellBuilder, body: Box, *, precision: bool) -> None:
    left, bottom, right, top = body
    overlap = _RIM if precision else 0
    sketch.box("poly", body)
    sketch.box("poly.res", (left, bottom + _HEAD - overlap, right, top - _HEAD + overlap))
    for low in (bottom, top - _HEAD):
        head = (left, low, right, low + _HEAD)
        sketch.box("li1", head)
        if precision:
            count = (right - left - 2 * _RIM - _SLOT) // _SLOT_PITCH + 1
            first = left + (right - left - _SLOT - (count - 1) * _SLOT_PITCH) // 10 * 5
            starts = range(first, first + count * _SLOT_PITCH, _SLOT_PITCH)
            sketch.box("licon", *((x, low + _RIM, x + _SLOT, head[3] - _RIM) for x in starts))
        else:
            contacts = cuts("licon", (left + _RIM, low + 300, right - _RIM, head[3] - 300))
            sketch.box("licon", *contacts)
