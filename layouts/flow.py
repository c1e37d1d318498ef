"""From a circuit to its layout: draw the cells, place them, wire them and add any pads."""

from collections.abc import Sequence
from dataclasses import replace

from layouts import frame
from layouts.intent import Intent
from layouts.layout import Layout
from layouts.pads import add_pads
from layouts.placer import place
from layouts.wiring import assemble
from pdk_cells import grid
from pdk_cells.block_layout import draw
from pdk_cells.cell_layout import CellLayout
from pdk_cells.errors import InputError, LayoutError
from pdk_cells.groups import Block, CapArray, FetGroup, block_nets
from pdk_cells.wide_metal import WIDE_METALS, crowded_stubs
from topologies.circuit import Circuit, Role

#: The tracks left between cells on each try.
_CHANNELS = (1, 2, 2, 3, 5)


def lay_out(circuit: Circuit, *, outline_um: tuple[float, float] | None = None) -> Layout:
    """Place and route a circuit. The same circuit gives the same layout.

    When routing fails, or leaves a fault at a wide sheet, the cells are placed again farther apart.
    `LayoutError` names the nets that still find no way.

    Args:
        circuit: The devices, nets and layout intent.
        outline_um: A width and a height in µm, to keep within where that can be done.

    Example:
        >>> from flows import circuit_of, load_design
        >>> lay_out(circuit_of(load_design("lcn"))).write_gds("lcn.gds").name
        'lcn.gds'
    """
    if circuit.pads:
        return add_pads(lay_out(replace(circuit, pads=False), outline_um=outline_um), circuit)
    blocks = circuit.blocks()
    if not blocks:
        raise InputError(f"{circuit.name} has no devices to lay out")
    cells = _cells(circuit, blocks)
    intent, netlist = Intent.of(circuit, blocks), circuit.netlist()
    low = [i for i, block in enumerate(blocks) if _may_lie_under(block, circuit)]
    crowded: CellLayout | None = None
    for attempt, channel in enumerate(_CHANNELS):
        left, bottom, right, top = frame.margins(intent, channel)
        room = outline_um and (
            max(grid.below(outline_um[0] * 1000) - left - right, 1),
            max(grid.below(outline_um[1] * 1000) - bottom - top, 1),
        )
        under = low if attempt < 2 else ()
        instances = place(cells, intent, channel=channel, seed=attempt, outline=room, under=under)
        x0, y0, x1, y1 = grid.hull(instance.extent for instance in instances)
        if intent.symmetric:
            x0, x1 = min(x0, -x1), max(x1, -x0)
        try:
            extent = (x0 - left, y0 - bottom, x1 + right, y1 + top)
            drawing = assemble(netlist, instances, extent, intent)
        except LayoutError as error:
            failure = error
            continue
        if all(crowded_stubs(layer, drawing.flat(layer)).is_empty() for layer in WIDE_METALS):
            return Layout(drawing)
        crowded = crowded or drawing
    if crowded:  # DRC will say where
        return Layout(crowded)
    raise LayoutError(f"{circuit.name} can't be laid out: {failure}")


def _cells(circuit: Circuit, blocks: Sequence[Block]) -> list[CellLayout]:
    guards = {net: guard.by for net, guard in circuit.guards.items()}
    undrawn = [net for net, guard in circuit.guards.items() if not guard.drawn]
    steady = circuit.pins_of(Role.GROUND, Role.SUPPLY, Role.REFERENCE)
    quiet = [pin.name for pin in steady if circuit.under_capacitors]
    cells = [draw(block, guards, undrawn=undrawn, quiet=quiet) for block in blocks]
    return [cell.renamed(f"{circuit.name}_{cell.name}") for cell in cells]


def _may_lie_under(block: Block, circuit: Circuit) -> bool:
    """Metal over part of a matched group would unbalance it, and a shield needs met3."""
    matched = isinstance(block, FetGroup) and len(block.fets) > 1
    shielded = any(net in circuit.guards for net in block_nets(block))
    return not (matched or shielded or isinstance(block, CapArray))
