"""The cells of a circuit's subcircuits. Each is drawn once, however often it is placed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from layouts.chip.closed_cell import (
    as_closed_cell,
    clear_of_its_vias,
    labels_of,
    met_at_its_pins,
    on_nets,
)
from layouts.layout import Layout
from pdk_cells.drawing import cell_layout
from pdk_cells.drawing.cell_layout import CellLayout, Label
from topologies.circuit import Circuit, Instance

Outline = tuple[float, float] | None


@dataclass
class Subcells:
    """Keeps what `lay_out` has drawn, on all levels of one layout."""

    lay_out: Callable[[Circuit, Outline, "Subcells"], Layout]
    _drawn: list[tuple[Circuit, CellLayout]] = field(default_factory=list)

    def of(self, instance: Instance, parent: Circuit, outline_um: Outline = None) -> CellLayout:
        """An instance's cell, to be wired to its parent's nets. Its labels keep its own names."""
        circuit = instance.subcircuit
        known = (cell for drawn, cell in self._drawn if drawn is circuit or drawn == circuit)
        if (cell := next(known, None)) is None:
            layout, name = self.lay_out(circuit, outline_um, self), circuit.name
            while name in (parent.name, *(other.name for _, other in self._drawn)):
                name += "_core"
            cell = as_closed_cell(layout.cell_layout, name, {net: net for net in circuit.pins})
            self._drawn.append((circuit, cell))
        if parent.protection:  # whose shields are on the guard pins, outside the resistors
            cell = met_at_its_pins(cell, circuit.pins.keys() - circuit.rails)
        else:
            cell = clear_of_its_vias(cell)
        return on_nets(cell, instance.nets)


def inner_labels(instance: Instance, placed: cell_layout.Instance) -> list[Label]:
    """The labels of an instance's inner nets, as its parent names and places them."""
    inner = (label for label in labels_of(placed) if label.net not in instance.nets)
    return [replace(label, net=instance.net(label.net)) for label in inner]
