"""Bond pads. A guarded one lies in a tub of its guard."""

from dataclasses import replace
from itertools import product

from layouts.chip.closed_cell import as_closed_cell, labels_of
from layouts.intent import Intent
from layouts.layout import Layout
from layouts.route.connection import connect
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.drawing.shield import Shielding
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET2, MET3, MET4, PITCH
from pdk_cells.sky130.rules import RULES
from topologies.circuit import Circuit
from topologies.circuit.blocks import blocks_of

MET5 = MET4 + 1
#: The side of the opening in the passivation, and of the metal under it, nm.
OPENING, PLATE = 60_000, 65_400
#: In tracks: from a pad's centre to its cell's edge, from pad to pad, and from pad to amplifier.
REACH, PAD_PITCH, _STREET = 48, 112, 14


def add_pads(core: Layout, circuit: Circuit) -> Layout:
    """The layout between two columns of bare pads, which become its pins. A chip has its own."""
    intent = Intent.of(circuit, blocks_of(circuit))
    guards = {
        net: guard
        for net, guard in circuit.all_guards.items()
        if {net, guard.by} <= set(circuit.pins)
    }
    cell = as_closed_cell(
        core.cell_layout, f"{circuit.name}_core", {net: net for net in circuit.pins}
    )
    left, bottom, right, top = cell.mesh.extent
    sides: dict[bool, list[str]] = {False: [], True: []}
    for net in sorted(core.pins, key=lambda net: net in intent.rails):
        emptier = len(sides[True]) <= len(sides[False])
        east = core.pins[net].facing in (0, 90)
        sides[emptier if net in intent.rails else east].append(net)

    instances, labels = [Instance(cell, 0, 0)], []
    for east, nets in sides.items():
        column = right + _STREET + REACH if east else left - _STREET - REACH
        first = (bottom + top - (len(nets) - 1) * PAD_PITCH) // 2
        for i, net in enumerate(sorted(nets, key=lambda net: core.pins[net].y)):
            guard, row = guards.get(net), first + i * PAD_PITCH
            shielding = Shielding(frozenset([net]), guard.by, guard.drawn) if guard else None
            pad = draw_pad(f"{circuit.name}_pad_{net}", net, shielding, int(net in intent.rails))
            instances.append(Instance(pad, column, row, mirror_x=east))
            x, y = column * PITCH, row * PITCH
            labels.append(Label(net, MET5, x, y, 0 if east else 180, grid.around(x, y, PLATE)))
    extent = grid.grown(grid.hull(instance.extent for instance in instances), 3)
    wishes = Intent(grounds=intent.grounds, supplies=intent.supplies, guards=guards)
    wired = connect(core.cell_layout.netlist, instances, extent, wishes, labels)
    inner = [label for label in labels_of(instances[0]) if label.net not in circuit.pins]
    return Layout(replace(wired, labels=(*labels, *inner)))


def draw_pad(name: str, net: str, shielding: Shielding | None, half: int) -> CellLayout:
    """A pad on the origin. Its lead leaves to the right on met3, `half` tracks to each side."""
    builder, edge = CellBuilder(name, shielding), PLATE // 2
    builder.box("pad", grid.around(0, 0, OPENING))
    drop, spread = grid.above(edge + 1000), max(half, 1)
    neck = (edge, -(spread + 1) * PITCH, (drop + 2) * PITCH, (spread + 1) * PITCH)
    builder.box("met5", grid.around(0, 0, PLATE), neck)
    for row in range(1 - spread, spread, 2):
        _down_from_met5(builder, net, drop, row)
    for column, row in product(range(drop - 1, drop + 2), range(-spread, spread + 1)):
        builder.via(net, MET3, column, row)
    builder.wire(net, MET3, (drop, -half, REACH, half))
    whole = (-REACH, -REACH, REACH, REACH)
    for level in range(MET5):
        builder.no_wires[level].append(grid.scaled(whole))
    if shielding and shielding.drawn:
        _tub(builder, shielding.by)
    return builder.finish([], extent=whole)


def _down_from_met5(builder: CellBuilder, net: str, column: int, row: int) -> None:
    builder.box("via4", grid.around(column * PITCH, row * PITCH, RULES["via4.1"]))
    builder.wire(net, MET4, (column - 1, row - 1, column + 1, row + 1))


def _tub(builder: CellBuilder, guard: str) -> None:
    """A floor on met2, far enough down to load the guard little, and walls up to met5."""
    outer, inner = REACH - 1, REACH - 5
    builder.flood_shield((MET2,), (-outer, -outer, outer, outer))
    for sign in (-1, 1):
        low, high = sorted((sign * inner, sign * outer))
        for wall in ((low, -outer, high, outer), (-outer, low, outer, high)):
            builder.flood_shield((MET3, MET4), wall)
            builder.box("met5", grid.scaled(wall))
        for side in (-1, 1):
            _down_from_met5(builder, guard, sign * (outer - 2), side * (outer - 2))
