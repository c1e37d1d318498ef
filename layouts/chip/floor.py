"""A stretch of a chip's edge: ESD cells on two wide rails, and blocks under them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from layouts.chip import pads
from layouts.chip.closed_cell import on_nets
from layouts.chip.subcells import Subcells
from layouts.intent import Intent
from layouts.route.connection import connect
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.drawing.shield import Shielding
from pdk_cells.generators import esd
from pdk_cells.generators.block_layout import draw
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET3, PITCH, WIDTHS, Box
from pdk_cells.parts.esd import Clamp, Port, inner_net
from pdk_cells.parts.netlist import Netlist
from topologies.chip.recording import switching_nets
from topologies.circuit import Circuit, Guard, Role
from topologies.circuit import Instance as Block

#: In tracks: between the small cells under the rails, and the least between two blocks.
_GAP, STREET = 9, 12
#: The size that a clamp's driver keeps within, µm.
_DRIVER_UM = (48.0, 60.0)


class Parts:
    """The cells that a chip is made of. Each is drawn once."""

    def __init__(self, chip: Circuit, subcells: Subcells) -> None:
        self.chip, self.subcells = chip, subcells
        self.ports = {port.net: port for port in chip.ports}
        self.clamps = chip.protection.clamps if chip.protection else ()
        (supply,), (ground,) = (chip.pins_of(role) for role in (Role.SUPPLY, Role.GROUND))
        self.rails = {esd.SUPPLY: supply.name, esd.GROUND: ground.name}
        #: Outside the blocks, a pin's shield goes on round the net behind its resistor.
        self.shields = {
            net: Guard(net, port.shield, chip.guards[port.net].drawn)
            for port in chip.ports
            if port.shield
            for net in (port.net, inner_net(port.net))
        }
        #: The nets outside the blocks that the others keep away from.
        self.switching = switching_nets(chip)
        #: The tracks that a pin takes along the edge.
        self.pin_width = pads.PAD_PITCH if chip.pads else esd.SLOT
        self._drawn: Callable[..., CellLayout] = cache(
            lambda draw, name, *rest, **more: draw(f"{chip.name}_{name}", *rest, **more)
        )

    @cached_property
    def turned(self) -> bool:
        """Whether the blocks stand on end. All do or none, so that their mirrors still match.

        Wide channels do. Behind pads, so does an amplifier whose input then faces them.
        """
        first = self.chip.instances[0]
        _, columns, rows = self.block(first).mesh.owner.shape
        if self.chip.channels:
            return columns > rows
        return self.chip.pads and _has_inputs_facing(180, first, self.block(first))

    def block(self, block: Block) -> CellLayout:
        """An instance's cell, on the chip's nets."""
        return self.subcells.of(block, self.chip)

    def width(self, block: Block) -> int:
        """The tracks that an instance takes along the edge."""
        return self.block(block).mesh.owner.shape[1 + self.turned]

    def with_its_guard(self, pin: str) -> list[str]:
        """A pin and, if its diodes go to another, that one. The two stand side by side."""
        return [pin, *filter(None, [self.ports[pin].follower if pin in self.ports else None])]

    def diodes(self, pin: str, *, guards: bool) -> CellLayout:
        """What leads a discharge on a pin to the rails: large diodes, or a rail's own strap."""
        nets = self.rails | {esd.PIN: pin}
        if not (port := self.ports.get(pin)):
            rail = next(rail for rail, own in self.rails.items() if own == pin)
            return on_nets(self._drawn(esd.draw_feed, f"esd_{rail}", self.pin_width, rail), nets)
        shield = esd.GUARD if port.follower else port.shield and esd.GROUND
        name = f"esd_{'guard' if guards else f'in_{shield}' if shield else 'port'}"
        cell = self._drawn(esd.draw_port, name, self.pin_width, shield, guards=guards)
        return on_nets(cell, nets | {esd.GUARD: port.follower or ""})

    def clamp(self, clamp: Clamp) -> CellLayout:
        """A clamp without its driver."""
        cell = self._drawn(esd.draw_clamp, "esd_clamp")
        return on_nets(cell, self.rails | {esd.GATE: clamp.gate})

    def pad(self, pin: str) -> CellLayout:
        """A pin's bond pad."""
        guard = self.shields.get(pin)
        shielding = Shielding(frozenset([esd.PIN]), esd.GUARD, guard.drawn) if guard else None
        name = "pad_in_a_tub" if guard and guard.drawn else "pad"
        cell = self._drawn(pads.draw_pad, name, esd.PIN, shielding, esd.STRAP)
        return on_nets(cell, {esd.PIN: pin, esd.GUARD: guard.by if guard else ""})

    def rails_from(self, left: int, right: int) -> CellLayout:
        """Both rails between two columns."""
        return on_nets(self._drawn(esd.draw_rails, "esd_rails", left, right), self.rails)


@dataclass
class Floor:
    """The cells that have been placed. The rails' lowest row is 0, and the pins face up."""

    parts: Parts
    instances: list[Instance] = field(default_factory=list)
    pins: list[Label] = field(default_factory=list)
    #: Where each block and each clamp's driver lies.
    blocks: list[tuple[Block, Instance]] = field(default_factory=list)

    @property
    def extent(self) -> Box:
        """The corner nodes of all its cells."""
        return grid.hull(instance.extent for instance in self.instances)

    @property
    def nets(self) -> set[str]:
        """Those of all its cells."""
        return {net for instance in self.instances for net in instance.cell_layout.nets}

    def add_block(self, block: Block, left: int, top: int) -> None:
        """Place it by its upper left corner."""
        self._add(block, self.parts.block(block), left, top, turned=self.parts.turned)

    def add_clamp(self, clamp: Clamp, driver: Block, column: int) -> None:
        """Place a clamp on the rails, and its driver under them."""
        self.instances.append(Instance(self.parts.clamp(clamp), column, 0))
        cell = self.parts.subcells.of(driver, self.parts.chip, _DRIVER_UM)
        self._add(driver, cell, column - cell.mesh.owner.shape[1] // 2, -_GAP, turned=False)

    def add_pins(self, group: Sequence[str], left: int) -> None:
        """Place a pin from a column on, and after it any that guards it."""
        parts = self.parts
        for i, pin in enumerate(group):
            column = left + i * parts.pin_width + parts.pin_width // 2
            if pin in parts.ports:
                self._add_secondary(parts.ports[pin], column)
            self.instances.append(Instance(parts.diodes(pin, guards=bool(i)), column, 0))
            x, row = column * PITCH, esd.TOP + 1 + pads.REACH
            if parts.chip.pads:
                pad = Instance(parts.pad(pin), column, row, mirror_y=True, transposed=True)
                self.instances.append(pad)
                plate = grid.around(x, row * PITCH, pads.PLATE)
                self.pins.append(Label(pin, pads.MET5, x, row * PITCH, 90, plate))
            else:
                y, wide = esd.TOP * PITCH, 2 * esd.STRAP * PITCH
                self.pins.append(Label(pin, MET3, x, y, 90, grid.around(x, y, wide, WIDTHS[MET3])))

    def add_rails(self, left: int, right: int) -> None:
        """Lay both rails between two columns."""
        self.instances.append(Instance(self.parts.rails_from(left, right), 0, 0))

    def wired(self, netlist: Netlist, extent: Box, wishes: Intent) -> CellLayout:
        """The cells with their wires. The rails and the pins' own shields are added to `wishes`."""
        (supply, ground), here = self.parts.rails.values(), self.nets
        guards = {net: guard for net, guard in self.parts.shields.items() if net in here}
        intent = replace(
            wishes, grounds=(ground,), supplies=(supply,), guards={**wishes.guards, **guards}
        )
        return connect(netlist, self.instances, extent, intent, self.pins)

    def _add(self, block: Block, cell: CellLayout, left: int, top: int, *, turned: bool) -> None:
        """It is mirrored so that its inputs face the pins."""
        flip = _has_inputs_facing(180 if turned else 270, block, cell)
        x, y = Instance(cell, 0, 0, mirror_y=flip, transposed=turned).extent[::3]
        self.instances.append(Instance(cell, left - x, top - y, mirror_y=flip, transposed=turned))
        self.blocks.append((block, self.instances[-1]))

    def _add_secondary(self, port: Port, column: int) -> None:
        """Its resistor and its small diodes, one under the other."""
        top, guards = -_GAP, {net: guard.by for net, guard in self.parts.shields.items()}
        for part in port.secondary:
            cell = draw(part, guards)
            cell = cell.renamed(f"{self.parts.chip.name}_{cell.name}")
            self.instances.append(Instance(cell, column, top - cell.mesh.extent[3]))
            top = self.instances[-1].extent[1] - _GAP


def _has_inputs_facing(degrees: int, block: Block, cell: CellLayout) -> bool:
    inputs = [pin.name for pin in block.subcircuit.pins_of(Role.INPUT)]
    return any(label.facing == degrees for label in cell.labels if label.net in inputs)
