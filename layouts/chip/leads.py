"""Straight leads to a layout's inputs, and a wire beside the first that can disturb it."""

from dataclasses import replace

from layouts.chip.closed_cell import as_closed_cell, labels_of
from layouts.intent import Intent
from layouts.layout import Layout
from layouts.route.connection import connect
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.drawing.shield import Shielding
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET3, PITCH
from topologies.chip.leads import SWITCHING
from topologies.circuit import Circuit, Role

#: In tracks: from a lead to the switching wire, which leaves room for a shield's wall; from lead to
#: lead; and from the leads' ends to the amplifier.
_BESIDE, _APART, _STREET = 2, 8, 8


def add_leads(core: Layout, circuit: Circuit) -> Layout:
    """The layout with its inputs' pins moved to the far ends of leads, on its left."""
    inputs = [pin.name for pin in circuit.pins_of(Role.INPUT, Role.INPUT_N)]
    guards = {
        net: guard
        for net, guard in circuit.all_guards.items()
        if net in inputs and guard.by in core.pins
    }
    joined = dict.fromkeys((*inputs, *(guard.by for guard in guards.values())))
    cell = as_closed_cell(core.cell_layout, f"{circuit.name}_core", {net: net for net in joined})
    length = grid.above(1000 * circuit.lead_um)
    column, first = cell.mesh.extent[0] - _STREET - length, core.pins[inputs[0]].y // PITCH

    instances = [Instance(cell, 0, 0)]
    labels = [Label(SWITCHING, MET3, column * PITCH, (first + _BESIDE) * PITCH, 180)]
    for number, net in enumerate(inputs):
        guard, row = guards.get(net), first - number * _APART
        shielding = Shielding(frozenset([net]), guard.by, guard.drawn) if guard else None
        lead = _draw_lead(f"{circuit.name}_lead{number}", net, length, shielding, number == 0)
        instances.append(Instance(lead, column, row))
        labels.append(Label(net, MET3, column * PITCH, row * PITCH, 180))
    labels += [label for label in labels_of(instances[0], core.pins) if label.net not in inputs]
    extent = grid.grown(grid.hull(instance.extent for instance in instances), _STREET)
    netlist = replace(core.cell_layout.netlist, pins=tuple(circuit.pins))
    cell = connect(netlist, instances, extent, Intent(guards=guards), labels)
    return Layout(replace(cell, labels=tuple(labels)))


def _draw_lead(
    name: str, net: str, length: int, shielding: Shielding | None, disturbed: bool
) -> CellLayout:
    cell = CellBuilder(name, shielding)
    cell.wire(net, MET3, (0, 0, length, 0))
    if disturbed:
        cell.wire(SWITCHING, MET3, (0, _BESIDE, length, _BESIDE))
    return cell.finish([], extent=(0, -1, length, _BESIDE))
