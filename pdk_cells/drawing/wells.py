"""Tap rings, and the wells and implants that go round a device."""

from dataclasses import replace

from pdk_cells.drawing.cell_builder import THICK_OXIDE, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cuts
from pdk_cells.geometry.grid import MET1, MET2, PITCH, Box
from pdk_cells.sky130.rules import RULES

#: Width of a tap strip, and its distance from a device's diffusion, nm.
TAP = 300
TAP_SPACE = 400
IMPLANT = RULES["n/psd.5a"]
#: Inside a deep n-well: from the p-tap ring to the n-well ring, and that ring's width, nm.
_DEEP_GAP = 450
_DEEP_RING = 1680
#: Contacts along a tap lie this far apart, nm.
_TAP_PITCH = 450
#: Half the width of the tap of a cell that has no ring, nm. Its well then ends within its track.
SLIM_TAP = 110


def tap_strip(builder: CellBuilder, kind: str, box: Box, contacted: Box | None = None) -> None:
    """A strip of "n" or "p" tap under li1, with contacts along it or along a part of it."""
    builder.box("tap", box)
    builder.box("li1", box)
    builder.box(f"{kind}sdm", grid.grown(box, IMPLANT))
    left, bottom, right, top = contacted or box
    if right - left > top - bottom:
        builder.box(
            "licon", *cuts("licon", (left + 2 * TAP, bottom, right - 2 * TAP, top), _TAP_PITCH)
        )
    else:
        builder.box(
            "licon", *cuts("licon", (left, bottom + 2 * TAP, right, top - 2 * TAP), _TAP_PITCH)
        )


def tap_ring(builder: CellBuilder, kind: str, outer: Box, crossed: tuple[int, ...] = ()) -> None:
    """A ring of tap just inside `outer`, with a strip across it on each track in `crossed`."""
    left, bottom, right, top = outer
    for y in (bottom, top - TAP, *(row * PITCH - TAP // 2 for row in crossed)):
        tap_strip(builder, kind, (left, y, right, y + TAP))
    for x in (left, right - TAP):
        tap_strip(builder, kind, (x, bottom, x + TAP, top))


def guard_ring(builder: CellBuilder, net: str, nodes: Box) -> None:
    """A ring of p-tap under met1, through the outermost of some nodes."""
    left, bottom, right, top = nodes
    sides = [(left, y, right, y) for y in (bottom, top)]
    for side in sides + [(x, bottom + 1, x, top - 1) for x in (left, right)]:
        builder.wire(net, MET1, side)
        builder.box("mcon", *cuts("mcon", grid.grown(grid.scaled(side), 85), PITCH))
    tap_ring(builder, "p", grid.grown(grid.scaled(nodes), TAP // 2))


def bar(builder: CellBuilder, net: str, row: int, columns: tuple[int, int], outer: Box) -> None:
    """A met1 and met2 bar along a track, contacted to the strip of the ring `outer` below it."""
    y = row * PITCH
    left, right = (column * PITCH for column in columns)
    builder.box("met1", (left - 190, y - 190, right + 190, y + 190))
    builder.wire(net, MET2, (columns[0], row, columns[1], row))
    for column in range(columns[0], columns[1] + 1):
        builder.box("via", grid.around(column * PITCH, y, grid.CUT_SIDES[MET1]))
    along = (max(left - 85, outer[0]), y - TAP // 2, min(right + 85, outer[2]), y + TAP // 2)
    builder.box("mcon", *cuts("mcon", along, _TAP_PITCH))


def slim_space(thick: bool) -> int:
    """From diffusion to the centre of a slim tap, nm."""
    return (RULES["diff/tap.15b"] if thick else RULES["diff/tap.15a"]) + SLIM_TAP


def slim_tap(builder: CellBuilder, kind: str, left: int, right: int, y: int) -> Box:
    """A strip of tap that is contacted from end to end, in place of a ring. Gives its box."""
    box, spare = (left, y - SLIM_TAP, right, y + SLIM_TAP), 2 * TAP - RULES["licon.7"]
    tap_strip(builder, kind, box, (left - spare, box[1], right + spare, box[3]))
    return box


def well(builder: CellBuilder, kind: str, net: str, active: Box, *, thick: bool) -> None:
    """The thick oxide round some diffusion and its taps, and the n-well if `kind` is "n"."""
    covered = grid.grown(active, THICK_OXIDE)
    if kind == "n":
        covered = grid.grown(active, RULES["diff/tap.19" if thick else "diff/tap.10"])
        own = [box for box in builder.boxes.get("lvtn", ()) if box[3] > active[1]]
        inner = [grid.grown(box, RULES["lvtn.10"]) for box in own]
        covered = grid.hull([covered, *inner])
        builder.box("nwell", covered)
        builder.wells.append((covered, net))
    if thick:
        builder.box("hvi", covered)


def body(
    builder: CellBuilder,
    kind: str,
    net: str,
    outer: Box,
    *,
    thick: bool,
    crossed: tuple[int, ...] = (),
) -> None:
    """The tap ring of a device, with its n-well if the taps are of kind "n"."""
    tap_ring(builder, kind, outer, crossed)
    well(builder, kind, net, outer, thick=thick)


def isolate(builder: CellBuilder, net: str, inner: Box, *, thick: bool) -> None:
    """Put a deep n-well on `net` under a p-tap ring whose top side lies on a track."""
    hole = grid.grown(inner, _DEEP_GAP)
    outer = grid.grown(hole, _DEEP_RING)
    builder.box("dnwell", grid.grown(hole, RULES["nwell.6"]))
    builder.box(
        "nwell",
        (outer[0], outer[1], outer[2], hole[1]),
        (outer[0], hole[3], outer[2], outer[3]),
        (outer[0], outer[1], hole[0], outer[3]),
        (hole[2], outer[1], outer[2], outer[3]),
    )
    ring = grid.grown(inner, 2 * PITCH)
    tap_ring(builder, "n", ring)
    reach = grid.below(inner[2] - TAP)
    bar(builder, net, grid.below(ring[3]), (-reach, reach), ring)
    if thick:
        builder.box("hvi", outer)


def draw_tub(name: str, net: str, columns: int, rows: int, *, thick: bool) -> CellLayout:
    """A deep n-well on `net` that cells can share, so many tracks to each side and up from zero."""
    builder = CellBuilder(name)
    inner = grid.grown(grid.scaled((-columns, 0, columns, rows)), TAP // 2)
    isolate(builder, net, inner, thick=False)
    if thick:  # the ring alone, as what lies inside may be of either oxide
        builder.box("hvi", *builder.boxes["nwell"])
    # Magic takes the cells inside to be on the substrate, unless their own parent draws the well.
    return replace(builder.finish([], open_below=True), inline=True)
