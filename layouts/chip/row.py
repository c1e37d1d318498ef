"""A chip: its instances in a row, and above them a row of ESD cells on two wide rails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate

from layouts.chip import pads
from layouts.chip.closed_cell import on_nets
from layouts.chip.subcells import Subcells, inner_labels
from layouts.intent import Intent
from layouts.layout import Layout
from layouts.route.connection import connect
from pdk_cells.drawing.cell_layout import CellLayout, Instance, Label
from pdk_cells.drawing.shield import Shielding
from pdk_cells.generators import esd
from pdk_cells.generators.block_layout import draw
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET3, PITCH, WIDTHS
from pdk_cells.parts.esd import Port, inner_net
from topologies.circuit import Circuit, Guard, Role
from topologies.circuit import Instance as Block

#: In tracks: between the small cells under the rails, and the least between two blocks.
_GAP, _STREET = 9, 12
#: The size that a clamp's driver keeps within, µm.
_DRIVER_UM = (48.0, 60.0)


def lay_out_chip(chip: Circuit, subcells: Subcells) -> Layout:
    """The chip, whose pins are at its top."""
    blocks, floor = chip.instances, _Floor(chip, subcells)
    street = _STREET + max(len(block.nets) for block in blocks)
    cells = [subcells.of(block, chip) for block in blocks]
    # Wide channels stand on end. All blocks then do, so that the mirrors between them still match.
    turned = bool(chip.channels) and cells[0].mesh.owner.shape[1] > cells[0].mesh.owner.shape[2]
    widths = [cell.mesh.owner.shape[1 + turned] for cell in cells]
    *lefts, end = accumulate((width + street for width in widths), initial=0)
    middles = [left + width // 2 for left, width in zip(lefts, widths, strict=True)]
    wanted = {
        net: at for block, at in zip(blocks, middles, strict=True) for net in block.nets.values()
    }
    foot = floor.add_esd_row(wanted, end - street)
    shift = (floor.slots * esd.SLOT - end + street) // 2
    for block, cell, left in zip(blocks, cells, lefts, strict=True):
        floor.add_block(block, cell, left + shift, foot - street, turned=turned)
    return floor.wired(street)


@dataclass
class _Floor:
    """The cells that have been placed. The row of ESD cells begins at the origin."""

    chip: Circuit
    subcells: Subcells
    slots: int = 0
    instances: list[Instance] = field(default_factory=list)
    pins: list[Label] = field(default_factory=list)
    inner: list[Label] = field(default_factory=list)

    @property
    def rails(self) -> dict[str, str]:
        (supply,), (ground,) = (self.chip.pins_of(role) for role in (Role.SUPPLY, Role.GROUND))
        return {esd.SUPPLY: supply.name, esd.GROUND: ground.name}

    @property
    def shields(self) -> dict[str, Guard]:
        """Outside the blocks, a pin's shield goes on round the net behind its resistor."""
        return {
            net: Guard(net, port.shield, self.chip.guards[port.net].drawn)
            for port in self.chip.ports
            if port.shield
            for net in (port.net, inner_net(port.net))
        }

    def add_block(
        self, block: Block, cell: CellLayout, left: int, top: int, *, turned: bool = False
    ) -> None:
        """Place it by its upper left corner, mirrored so that its inputs face the pins."""
        inputs = [pin.name for pin in block.subcircuit.pins_of(Role.INPUT)]
        flip = any(
            label.facing == (180 if turned else 270) for label in cell.labels if label.net in inputs
        )
        x, y = Instance(cell, 0, 0, mirror_y=flip, transposed=turned).extent[::3]
        self.instances.append(
            placed := Instance(cell, left - x, top - y, mirror_y=flip, transposed=turned)
        )
        self.inner += inner_labels(block, placed)

    def add_esd_row(self, wanted: Mapping[str, int], width: int) -> int:
        """Place each pin's cells near the column of what it serves. Gives their lowest row."""
        chip, each = self.chip, 1 + self.chip.pads
        ports = {port.net: port for port in chip.ports}
        all_clamps = chip.protection.clamps if chip.protection else ()
        guards = {port.follower for port in chip.ports}
        row: list[tuple[float, list[str]]] = []
        for net in (net for net in chip.pins if net not in guards):
            group = [net, *filter(None, [ports[net].follower if net in ports else None])]
            row.append((wanted.get(inner_net(net), width / 2), group))
        # The clamps go evenly between the pins, in the order that those will have.
        groups = [group for _, group in sorted(row, key=lambda entry: entry[0])]
        places = [column for column, _ in sorted(row)]
        for i in reversed(range(len(all_clamps))):
            at = round((i + 0.5) * len(row) / len(all_clamps))
            groups.insert(at, [])
            places.insert(at, 0)
        sizes = [each * len(group) or 1 for group in groups]
        self.slots, free = max(sum(sizes), width // esd.SLOT), 0
        clamps, port_cell = iter(all_clamps), cache(esd.draw_port)
        clamp_cell = esd.draw_clamp(f"{chip.name}_esd_clamp")
        for i, (group, place) in enumerate(zip(groups, places, strict=True)):
            first = min(
                max(free, int(place) // esd.SLOT - sizes[i] // 2), self.slots - sum(sizes[i:])
            )
            free = first + sizes[i]
            for j, net in enumerate(group):
                column = (first + j * each) * esd.SLOT + each * esd.SLOT // 2
                self._add_pin(net, ports.get(net), column, port_cell, guards=bool(j))
            if not group:
                (clamp, driver), column = next(clamps), first * esd.SLOT + esd.SLOT // 2
                cell = on_nets(clamp_cell, self.rails | {esd.GATE: clamp.gate})
                self.instances.append(Instance(cell, column, 0))
                cell = self.subcells.of(driver, chip, _DRIVER_UM)
                self.add_block(driver, cell, column - cell.mesh.owner.shape[1] // 2, -_GAP)
        rails = esd.draw_rails(f"{chip.name}_esd_rails", 0, self.slots * esd.SLOT - 1)
        self.instances.append(Instance(on_nets(rails, self.rails), 0, 0))
        return min(instance.extent[1] for instance in self.instances)

    def _add_pin(
        self,
        net: str,
        port: Port | None,
        column: int,
        port_cell: Callable[..., CellLayout],
        *,
        guards: bool,
    ) -> None:
        chip, slots, nets = self.chip, 1 + self.chip.pads, self.rails | {esd.PIN: net}
        if port:
            shield = esd.GUARD if port.follower else port.shield and esd.GROUND
            name = f"{chip.name}_esd_{'guard' if guards else f'in_{shield}' if shield else 'port'}"
            cell = port_cell(name, slots, shield, guards=guards)
            nets[esd.GUARD] = port.follower or ""
            self._add_secondary(port, column)
        else:
            rail = next(rail for rail, own in self.rails.items() if own == net)
            cell = esd.draw_feed(f"{chip.name}_esd_{rail}", slots, rail)
        self.instances.append(Instance(on_nets(cell, nets), column, 0))
        x, row = column * PITCH, esd.TOP + 1 + pads.REACH
        if not chip.pads:
            y, wide = esd.TOP * PITCH, 2 * esd.STRAP * PITCH
            self.pins.append(Label(net, MET3, x, y, 90, grid.around(x, y, wide, WIDTHS[MET3])))
            return
        guard = self.shields.get(net)
        shielding = Shielding(frozenset([net]), guard.by, guard.drawn) if guard else None
        pad = pads.draw_pad(f"{chip.name}_pad_{len(self.pins)}", net, shielding, esd.STRAP)
        self.instances.append(Instance(pad, column, row, mirror_y=True, transposed=True))
        plate = grid.around(x, row * PITCH, pads.PLATE)
        self.pins.append(Label(net, pads.MET5, x, row * PITCH, 90, plate))

    def _add_secondary(self, port: Port, column: int) -> None:
        """Its resistor and its small diodes, one under the other."""
        top, guards = -_GAP, {net: guard.by for net, guard in self.shields.items()}
        for part in port.secondary:
            cell = draw(part, guards)
            placed = Instance(
                cell.renamed(f"{self.chip.name}_{cell.name}"), column, top - cell.mesh.extent[3]
            )
            self.instances.append(placed)
            top = placed.extent[1] - _GAP

    def wired(self, street: int) -> Layout:
        """The cells with their wires, for which there is a street all round the blocks."""
        left, bottom, right, top = grid.hull(instance.extent for instance in self.instances)
        extent = (left - _STREET, bottom - street, right + _STREET, top)
        supply, ground = self.rails.values()
        intent = Intent(grounds=(ground,), supplies=(supply,), guards=self.shields)
        cell = connect(self.chip.netlist(), self.instances, extent, intent, self.pins)
        return Layout(replace(cell, labels=(*cell.labels, *self.inner)))
