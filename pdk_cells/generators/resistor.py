"""Resistors: upright segments side by side at the least pitch, joined end to end on met1."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count

from pdk_cells.common.errors import InputError
from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import THICK_OXIDE, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.drawing.shield import Shielding
from pdk_cells.geometry import grid
from pdk_cells.geometry.cell_style import ALONE, CellStyle
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import LEVELS, MET1, MET2, PITCH, WIDTHS, Box
from pdk_cells.parts.groups import ResistorArray
from pdk_cells.parts.primitives import Resistor
from pdk_cells.parts.special import MetalResistor
from pdk_cells.sky130.devices import DEVICES, is_a
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Oxide, Polarity, Use

#: A precision resistor's contact is a slot of this width and length, and slots lie this far apart.
_SLOT, _SLOT_LENGTH, _SLOT_PITCH = 190, 2000, 710
#: Poly and li1 reach this far round a contact. A precision resistor's length is between its slots.
_RIM = 80
_HEAD = _SLOT_LENGTH + 2 * _RIM
#: The lower heads begin here, nm, so that three tracks cross them.
_FOOT = -240
#: From the segments to a tap, nm: clear of the resistor's implant.
_TAP_SPACE = 620


def draw_resistor(
    part: Resistor, shielding: Shielding | None = None, style: CellStyle = ALONE
) -> CellLayout:
    """A folded resistor."""
    return draw_resistors(ResistorArray(name=part.name, resistors=(part,)), shielding, style)


def draw_resistors(
    array: ResistorArray, shielding: Shielding | None = None, style: CellStyle = ALONE
) -> CellLayout:
    """Resistors side by side."""
    builder, first = CellBuilder(array.name, shielding), array.resistors[0]
    if shielding and len(array.resistors) > 1:
        raise InputError(f"{array.name}: resistors on a guarded net can't be interleaved")
    width, precision = nanometres(first.w), is_a(first.model, Use.PRECISION)
    step = width + RULES["poly.9"]
    start = -((len(array.plan) - 1) * step + width) // 10 * 5
    bodies, heads, drawn = [], defaultdict(list), Counter[str]()
    for i, part in enumerate(array.plan):
        top = _FOOT + 2 * (_HEAD - _RIM * precision) + nanometres(part.segment_length)
        bodies.append((start + i * step, _FOOT, start + i * step + width, top))
        _segment(builder, bodies[-1], first.model)
        at = drawn[part.name]
        drawn[part.name] += 1
        for end, edge in enumerate((_FOOT, top)):
            heads[part.chain[at + (end + at) % 2], edge].append(bodies[-1])

    ends = {net for part in array.resistors for net in (part.a, part.b)}
    landings = {}
    for (net, edge), own in heads.items():
        # A net that leaves the cell may be met anywhere, so only neighbours are joined here.
        for run in _runs(own, step) if net in ends else [own]:
            columns, track = _link(builder, net, run, edge)
            landings[net] = columns[0], track
            for column in columns if net in ends and not style.low else ():
                builder.via(net, MET1, column, track)
    field = grid.hull(bodies)
    _implant(builder, first.model, field)
    builder.keep_out[grid.LI1].append(field)
    ring = _body(builder, first, field, style)
    lid = builder.extent
    if first.deep_well:
        wells.isolate(builder, first.deep_well, ring, thick=is_a(first.model, Oxide.THICK))
    if shielding:
        # The lid would wall a guarded end in, so each gets a lead to the side of the cell.
        for net, side in zip((first.a, first.b), builder.extent[::2], strict=True):
            if builder.guarded(net):
                builder.wire(net, MET2, (*landings[net], side, landings[net][1]))
        builder.flood_shield((MET2,), lid)
    return builder.finish(array.elements())


def _runs(bodies: list[Box], step: int) -> Iterator[list[Box]]:
    run = [bodies[0]]
    for body in bodies[1:]:
        if body[0] - run[-1][0] > 2 * step:
            yield run
            run = []
        run.append(body)
    yield run


def _link(builder: CellBuilder, net: str, bodies: list[Box], edge: int) -> tuple[range, int]:
    """Join some heads on the first track that is free, over them or beyond. Gives its nodes."""
    centres = [(left + right) // 10 * 5 for left, _, right, _ in bodies]
    columns = range(grid.below(centres[0] + 45), grid.above(centres[-1] - 45) + 1)
    outward, outermost = (-1, 0) if edge == _FOOT else (1, grid.below(edge - 120))
    inside = [outermost - outward * i for i in range(3)]
    inside = [track for track in inside if abs(track * PITCH - edge) <= _HEAD - 120]
    tracks = (
        inside[i] if i < len(inside) else outermost + outward * (i - len(inside) + 1)
        for i in count()
    )
    track = next(t for t in tracks if all((MET1, c, t) not in builder.nodes for c in columns))
    builder.wire(net, MET1, (columns[0], track, columns[-1], track))
    for x, (left, _, right, _) in zip(centres, bodies, strict=True):
        contact = cut("mcon", x, track * PITCH)
        builder.box("mcon", contact)
        builder.box("li1", grid.hull([contact, (left, edge, right, edge - outward * 200)]))
    return columns, track


def _segment(builder: CellBuilder, body: Box, model: str) -> None:
    left, bottom, right, top = body
    layer, precision = str(DEVICES[model].layer), is_a(model, Use.PRECISION)
    overlap = _RIM if precision else 0
    builder.box(layer, body)
    builder.box(f"{layer}.res", (left, bottom + _HEAD - overlap, right, top - _HEAD + overlap))
    for low in (bottom, top - _HEAD):
        head = (left, low, right, low + _HEAD)
        builder.box("li1", head)
        if precision:
            slots = (right - left - 2 * _RIM - _SLOT) // _SLOT_PITCH + 1
            first = left + (right - left - _SLOT - (slots - 1) * _SLOT_PITCH) // 10 * 5
            starts = range(first, first + slots * _SLOT_PITCH, _SLOT_PITCH)
            builder.box("licon", *((x, low + _RIM, x + _SLOT, head[3] - _RIM) for x in starts))
            continue
        contacts = cuts("licon", (left + _RIM, low + 300, right - _RIM, head[3] - 300))
        builder.box("licon", *contacts)
        if layer == "poly":
            builder.box("npc", grid.grown(grid.hull(contacts), RULES["licon.15"]))


def _implant(builder: CellBuilder, model: str, field: Box) -> None:
    device = DEVICES[model]
    if implant := device.marker:
        covered = grid.grown(field, RULES["rpm.3"])
        spare = max(RULES["rpm.1a"] - (covered[2] - covered[0]) + 5, 0) // 10 * 5
        builder.box(implant, (covered[0] - spare, covered[1], covered[2] + spare, covered[3]))
        builder.box("psdm", grid.grown(field, RULES["rpm.4"]))
        builder.box("npc", grid.grown(field, RULES["rpm.5"]))
    elif device.layer == "diff":
        builder.box(f"{device.polarity}sdm", grid.grown(field, wells.IMPLANT))
        if is_a(model, Polarity.N, Oxide.THICK):
            builder.box("hvntm", grid.grown(field, THICK_OXIDE + 5))


def _body(builder: CellBuilder, part: Resistor, field: Box, style: CellStyle) -> Box:
    """The tap above the segments, or the ring round them, and the well. Gives their outline."""
    if part.body is None:
        return field
    kind, thick = "n" if part.on_nwell else "p", is_a(part.model, Oxide.THICK)
    around = grid.hull([field, *builder.boxes["li1"]])
    highest = max(row for _, _, row in builder.nodes)
    track = max(grid.above(around[3] + _TAP_SPACE + wells.TAP // 2), highest + 1)
    ringed = needs_ring(part, style) or builder.shielding
    reach = grid.below(field[2] - 85)
    if ringed:
        side = max(-field[0], field[2]) + _TAP_SPACE + 2 * wells.TAP
        foot = around[1] - _TAP_SPACE - wells.TAP
        outline = (-side, foot, side, track * PITCH + wells.TAP // 2)
        wells.tap_ring(builder, kind, outline)
    else:
        half = max(field[2], 300)
        outline = grid.hull([field, wells.slim_tap(builder, kind, -half, half, track * PITCH)])
    markers = builder.boxes.get(DEVICES[part.model].marker or "", [])
    wells.well(builder, kind, part.body, grid.hull([outline, *markers]), thick=thick)
    builder.wire(part.body, MET1, (-reach, track, reach, track))
    for column in range(-reach, reach + 1):
        builder.box("mcon", cut("mcon", column * PITCH, track * PITCH))
        if not style.low:
            builder.via(part.body, MET1, column, track)
    return outline


def needs_ring(part: Resistor, style: CellStyle) -> bool:
    """Diffusion must have a tap near all of it, and a well of its own keeps its ring."""
    own_well = part.deep_well is not None or part.body not in (*style.shared, None)
    return DEVICES[part.model].layer == "diff" or own_well


def draw_metal_resistor(part: MetalResistor) -> CellLayout:
    """A strip along a track, with a wire at each end."""
    builder, level = CellBuilder(part.name), LEVELS.index(str(DEVICES[part.model].layer))
    layer, length = LEVELS[level], nanometres(part.l)
    if (width := nanometres(part.w)) < RULES[f"{layer}.1"]:
        raise InputError(f"{part.name}: w = {part.w} µm is below the least width of {layer}")
    last, low = grid.above(length + 2 * PITCH), -(width // 10 * 5)
    start = (last * PITCH - length) // 10 * 5
    builder.box(layer, (WIDTHS[level] // 2, low, last * PITCH - WIDTHS[level] // 2, low + width))
    builder.box(f"{layer}.res", (start, low, start + length, low + width))
    builder.wire(part.a, level, (-1, 0, 0, 0))
    builder.wire(part.b, level, (last, 0, last + 1, 0))
    return builder.finish(part.elements())
