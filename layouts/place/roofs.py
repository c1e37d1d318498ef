"""Devices under capacitors: which may lie there, and the shield that goes between."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Instance
from pdk_cells.generators import mosfet, resistor
from pdk_cells.geometry.cell_style import CellStyle
from pdk_cells.geometry.grid import FREE, MET2, dilated, overlap
from pdk_cells.parts.groups import (
    Block,
    CapArray,
    FetChain,
    FetGroup,
    ResistorArray,
    block_nets,
    block_parts,
)
from pdk_cells.parts.primitives import Resistor
from pdk_cells.parts.special import Varactor
from topologies.circuit import Circuit, Role

#: Straps of li1 add little to the contacts' resistance on fingers up to this wide, µm, and drop
#: little on any finger at currents up to this, A.
_WIDEST_LOW_FINGER, _SMALL_CURRENT = 5.0, 20e-6
#: Under a smaller capacitor than this, µm², there is too little room to be worth a shield.
_LEAST_ROOF = 100


def roofs_of(circuit: Circuit, blocks: Sequence[Block]) -> dict[int, bool]:
    """The capacitors that devices may lie under, each with whether that takes a shield.

    The shield loads the bottom plate, so that must be on a net that a transistor drives.
    """
    steady = {pin.name for pin in circuit.pins_of(Role.GROUND, Role.SUPPLY, Role.REFERENCE)}
    driven = {getattr(part, end, None) for part in circuit.parts.values() for end in "ds"}
    driven -= {*circuit.unloaded, *(pin.name for pin in circuit.pins_of(Role.INPUT, Role.INPUT_N))}
    found = {}
    for i, block in enumerate(blocks if circuit.under_capacitors else ()):
        if isinstance(block, CapArray) and not block.interleaved and _unguarded(block, circuit):
            part = block.capacitors[0]
            shieldable = part.bottom in driven and circuit.substrate in circuit.rails
            if part.w * part.l * part.units >= _LEAST_ROOF and (
                part.bottom in steady or shieldable
            ):
                found[i] = part.bottom not in steady
    return found


def may_lie_under(block: Block, cell: CellLayout, circuit: Circuit) -> bool:
    """Whether a cell can do without met3 and met4, and need not be left in the open."""
    if isinstance(block, FetGroup) and block.differential:
        return False
    kinds = FetGroup | FetChain | Resistor | ResistorArray | Varactor
    return isinstance(block, kinds) and _unguarded(block, circuit) and _has_ways_out(cell)


def can_be_low(block: Block, circuit: Circuit, style: CellStyle) -> bool:
    """Whether a cell can be drawn without met2, and carries so little that li1 will do."""
    if isinstance(block, FetGroup):
        small = circuit.most_a is not None and circuit.most_a <= _SMALL_CURRENT
        light = small or block.fets[0].finger_width <= _WIDEST_LOW_FINGER
        return light and not style.heavy and not mosfet.needs_ring(block, style)
    first = block_parts(block)[0]
    return isinstance(first, Resistor) and not resistor.needs_ring(first, style)


def _unguarded(block: Block, circuit: Circuit) -> bool:
    return circuit.guards.keys().isdisjoint(block_nets(block))


def _has_ways_out(cell: CellLayout) -> bool:
    """Whether each terminal can reach the cell's edge on met2."""
    mesh = cell.mesh
    free = np.pad((mesh.owner[MET2] == FREE) & ~mesh.blocked[MET2], 1, constant_values=True)
    near = np.pad(np.zeros_like(mesh.blocked[MET2]), 1, constant_values=True)
    while ((wider := dilated(near & free, [0]) | dilated(near & free, [1])) != near).any():
        near = wider
    near = near[1:-1, 1:-1]
    return all(near.flat[terminal.nodes % near.size].any() for terminal in cell.terminals)


def in_use(
    instances: Sequence[Instance], roofs: Mapping[int, bool], twins: Sequence[tuple[int, int]]
) -> tuple[set[int], set[int]]:
    """The capacitors that get a shield, and the cells under those. Twins are treated alike."""
    extents = [instance.extent for instance in instances]
    twin = {a: b for pair in twins for a, b in (pair, pair[::-1])}
    pairs = [
        (roof, i)
        for roof in roofs
        for i, extent in enumerate(extents)
        if roofs[roof] and i != roof and instances[i].cell_layout.netlist.elements
        if overlap(extents[roof], extent)
    ]
    shielded = {index for roof, _ in pairs for index in (roof, twin.get(roof, roof))}
    return shielded, {index for _, cell in pairs for index in (cell, twin.get(cell, cell))}


def shield_rim(name: str, roof: Instance, net: str) -> Instance:
    """A ring of met2 round a capacitor's cell. The router floods the rest from it."""
    builder, (left, bottom, right, top) = CellBuilder(name), roof.extent
    for side in ((left, y, right, y) for y in (bottom, top)):
        builder.wire(net, MET2, side)
    for side in ((x, bottom, x, top) for x in (left, right)):
        builder.wire(net, MET2, side)
    return Instance(builder.finish([], open_below=True), 0, 0)
