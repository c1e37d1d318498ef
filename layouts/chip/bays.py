"""The bays that a chip's ring is made of: a block behind its inputs, a lone pin, or a clamp.

A bay is wired by itself, and leads each net that goes further to a stub at its foot. Bays that
differ only in their nets' names are one cell, so all channels have the same leads.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from layouts.chip.floor import STREET, Floor, Parts
from layouts.chip.subcells import inner_labels
from layouts.intent import Intent
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Exposure, Instance, Label
from pdk_cells.generators.esd import GROUND, SLOT
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import MET1, MET3, MET4
from pdk_cells.parts.esd import Clamp, inner_net
from pdk_cells.parts.netlist import Netlist
from topologies.circuit import Guard, Role
from topologies.circuit import Instance as Block

#: The rows that the stubs take, and those that wires have under a pin's or a clamp's cells.
_STUB_ROWS, _UNDER = 3, 4


@dataclass(frozen=True)
class Bay:
    """A cell whose columns begin at 0, and whose rails' lowest row is 0."""

    cell: CellLayout
    #: On the chip's nets: its labels, and the even column at which each stub ends on met3.
    labels: tuple[Label, ...]
    stubs: Mapping[str, int]

    @property
    def width(self) -> int:
        """The tracks from it to the next bay. Its own vias may reach into the two between them."""
        return self.cell.mesh.extent[2] + 3

    @property
    def depth(self) -> int:
        """The tracks from the rails to its stubs."""
        return -self.cell.mesh.extent[1]


@dataclass
class Bays:
    """Draws a chip's bays."""

    parts: Parts
    _drawn: dict[Hashable, tuple[Bay, list[str], list[Instance]]] = field(default_factory=dict)

    def in_order(self) -> list[Bay]:
        """The blocks in their order, and then the other signal pins, the switching ones together.

        Those stand between the pins that do not switch, and so away from every input.
        """
        parts, groups = self.parts, _groups(self.parts)
        taken = {pin for _, pins in groups for group in pins for pin in group}
        guards, switching = {p.follower for p in parts.ports.values()}, parts.switching
        lone = [pin for pin in parts.ports if pin not in taken and pin not in guards]
        quiet = [pin for pin in lone if pin not in switching]
        middle = len(quiet) // 2
        lone = [*quiet[:middle], *(pin for pin in lone if pin in switching), *quiet[middle:]]
        return [*(self._blocks(*group) for group in groups), *map(self.pin, lone)]

    def pin(self, pin: str) -> Bay:
        """A pin that has no block behind it."""
        group = self.parts.with_its_guard(pin)
        stubs = [inner_net(net) for net in group if net in self.parts.ports]

        def place(floor: Floor) -> int:
            floor.add_pins(group, 0)
            return len(group) * self.parts.pin_width

        return self._bay("pin", place, group, [], stubs, _UNDER + STREET if stubs else 0)

    def clamp(self, clamp: Clamp, driver: Block) -> Bay:
        """A clamp with its driver."""

        def place(floor: Floor) -> int:
            floor.add_clamp(clamp, driver, SLOT // 2 + _UNDER)
            return SLOT + 2 * _UNDER

        return self._bay("clamp", place, [], [driver], [], _UNDER)

    def _blocks(self, blocks: Sequence[Block], groups: Sequence[Sequence[str]]) -> Bay:
        parts, pins = self.parts, [pin for group in groups for pin in group]
        nets = dict.fromkeys(net for block in blocks for net in block.nets.values())
        others = (block for block in parts.chip.instances if block not in blocks)
        further = {net for block in others for net in block.nets.values()}
        further |= {inner_net(pin) for pin in parts.ports if pin not in pins}
        switching, rails = parts.switching, [*parts.rails.values()]
        signals = [net for net in nets if net in further and net not in rails]
        stubs = [net for net in signals if net in switching]
        stubs += [*rails, *(net for net in signals if net not in switching)]
        street = STREET + len(nets)

        def place(floor: Floor) -> int:
            across = sum(parts.width(block) + street for block in blocks)
            width = max(across, len(pins) * parts.pin_width, 2 * len(stubs) + 4)
            width += width % 2
            left = (width - len(pins) * parts.pin_width) // 2
            for group in groups:
                floor.add_pins(group, left)
                left += len(group) * parts.pin_width
            left = (width - across + street) // 2
            top = (floor.extent[1] if pins else 0) - STREET - len(nets) // 2
            for block in blocks:
                floor.add_block(block, left, top)
                left += parts.width(block) + street
            return width

        return self._bay("block", place, pins, blocks, stubs, STREET + len(nets) // 2)

    def _bay(
        self,
        kind: str,
        place: Callable[[Floor], int],
        pins: Sequence[str],
        blocks: Sequence[Block],
        stubs: Sequence[str],
        under: int,
    ) -> Bay:
        """The bay whose cells `place` puts on a floor, with so many rows for wires under them."""
        parts, rails = self.parts, [*self.parts.rails.values()]
        nets = [*rails, *pins, *map(inner_net, pins), *stubs]
        nets += [net for block in blocks for net in block.nets.values()]
        ports = [parts.ports.get(pin) for pin in pins]
        key = (
            tuple(map(nets.index, nets)),
            tuple(port and (port.ohms, nets.index(port.shield or port.net)) for port in ports),
            tuple(id(parts.subcells.of(block, parts.chip).shapes) for block in blocks)
            if kind == "block"
            else kind,
        )
        if key not in self._drawn:
            floor = Floor(parts)
            width = place(floor)
            floor.add_rails(0, width - 1)
            name = f"{parts.chip.name}_bay{len(self._drawn)}_{kind}"
            bay = _wired(floor, Netlist(name, (*pins, *rails), ()), stubs, under)
            self._drawn[key] = bay, nets, [placed for _, placed in floor.blocks]
        bay, first, places = self._drawn[key]
        names = dict(zip(first, nets, strict=True))
        labels = [replace(label, net=names[label.net]) for label in bay.labels]
        for block, placed in zip(blocks, places, strict=True):
            labels += inner_labels(block, placed)
        return Bay(bay.cell, tuple(labels), {names[net]: at for net, at in bay.stubs.items()})


def _groups(parts: Parts) -> list[tuple[list[Block], list[list[str]]]]:
    """The blocks of each bay, with their inputs. Those that share a shielded net share a bay."""
    chip = parts.chip
    inputs = {pin.name for pin in chip.pins_of(Role.INPUT, Role.INPUT_N)}
    groups = [([block], list[list[str]]()) for block in chip.instances]
    for pin in (pin for pin in parts.ports if pin in inputs or pin in parts.shields):
        behind = [g for g in groups if any(inner_net(pin) in b.nets.values() for b in g[0])]
        if len(behind) == 1 or (behind and pin in parts.shields):
            (blocks, pins), *others = behind
            for other in others:
                groups.remove(other)
                blocks += other[0]
                pins += other[1]
            pins.append(parts.with_its_guard(pin))
    return groups


def _wired(floor: Floor, netlist: Netlist, stubs: Sequence[str], under: int) -> Bay:
    left, bottom, right, top = floor.extent
    foot = bottom - under - (_STUB_ROWS if stubs else 0)
    pitch = (right + 1) // (len(stubs) + 1) // 2 * 2
    columns = {net: (i + 1) * pitch for i, net in enumerate(stubs)}
    if stubs:
        floor.instances.append(Instance(_draw_stubs(f"{netlist.name}_stubs", columns), 0, foot))
    cell = floor.wired(netlist, (left, foot, right, top), _wishes(floor, stubs))
    shapes = {layer: region for layer, region in cell.shapes.items() if layer != "boundary"}
    return Bay(replace(cell, shapes=shapes), cell.labels, columns)


def _wishes(floor: Floor, stubs: Collection[str]) -> Intent:
    """Every input's lead has a shield, and switching nets and the others keep apart."""
    chip, rails = floor.parts.chip, floor.parts.rails
    signals, switching = sorted(floor.nets - {*rails.values(), ""}), floor.parts.switching
    loud, quiet = (tuple(n for n in signals if (n in switching) == side) for side in (True, False))
    inputs = (inner_net(pin.name) for pin in chip.pins_of(Role.INPUT, Role.INPUT_N))
    return Intent(
        guards={n: Guard(n, rails[GROUND]) for n in inputs if n in signals and n not in stubs},
        apart=dict.fromkeys(loud, quiet) | dict.fromkeys(quiet, loud),
    )


def _draw_stubs(name: str, columns: Mapping[str, int]) -> CellLayout:
    """Each is met on met4, the last to be etched, so that no metal beyond it charges a gate.

    By then the spine has joined it to whatever drives it.
    """
    builder = CellBuilder(name)
    for net, column in columns.items():
        builder.via(net, MET3, column, 0)
        builder.wire(net, MET4, (column, 0, column, _STUB_ROWS - 1))
    extent = (min(columns.values()) - 1, 0, max(columns.values()) + 1, _STUB_ROWS - 1)
    for level in range(MET1, MET4 + 1):
        builder.no_wires[level].append(grid.scaled((*extent[:3], _STUB_ROWS - 2)))
    cell = builder.finish([], open_below=True, extent=extent)
    beyond = tuple(Exposure(0, 0, drained=level == MET4) for level in range(MET4 + 1))
    return replace(cell, terminals=tuple(replace(end, inside=beyond) for end in cell.terminals))
