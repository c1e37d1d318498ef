"""What the placer and the router have to honour, in terms of cells and nets."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from pdk_cells.geometry.grid import Box
from pdk_cells.parts.groups import Block, FetGroup, block_parts
from pdk_cells.parts.primitives import Fet
from pdk_cells.sky130.wiring import MOST_AMPERES
from topologies.circuit import Circuit, Guard, Role

T = TypeVar("T")
LEFT, RIGHT, EITHER, BOTTOM, TOP = -1, 1, 2, 3, 4
_INPUTS, _OUTPUTS = (Role.INPUT, Role.INPUT_N), (Role.OUTPUT, Role.OUTPUT_N)
#: A guarded net is dear: it takes three tracks on three levels, and more so if it loads a driver.
_GROUNDED_WEIGHT, _GUARDED_WEIGHT = 5.0, 12.0
_RAIL_WEIGHT = 0.2
#: About what a square of a MOSFET carries when it is fully on, A.
_FULLY_ON = 75e-6
#: The least width of a supply, and the greatest of any wire, in tracks.
SUPPLY_TRACKS, WIDEST = 2, 4


def tracks_for(amperes: float) -> int:
    """How wide a wire must be. Its vias set that, of which a crossing has a pair on each node.

    Those of a wide wire do not all share alike, and are given less.
    """
    if amperes <= 1.8 * MOST_AMPERES["via"]:
        return 1
    return min(math.ceil(math.sqrt(amperes / (1.4 * MOST_AMPERES["via"]))), WIDEST)


def amperes_in(fet: Fet, circuit: Circuit) -> float:
    """The most that a device carries: what its nets do, unless it is too small for that."""
    carried = max(circuit.currents.get(net, 0) for net in (fet.d, fet.s))
    return min(carried, _FULLY_ON * fet.w / fet.l / fet.stack)


@dataclass(frozen=True)
class Intent:
    """A circuit's wishes. Cells are known by their place in the list that goes with it."""

    #: The side on which each signal pin reaches the boundary.
    pins: Mapping[str, int] = field(default_factory=dict)
    #: Nets that get a rail along the bottom, and along the top, outermost first.
    grounds: tuple[str, ...] = ()
    supplies: tuple[str, ...] = ()
    #: The net of the substrate ring round everything.
    substrate: str | None = None
    guards: Mapping[str, Guard] = field(default_factory=dict)
    #: Cells that face each other across x = 0. A cell paired with itself lies on that axis.
    mirrored_cells: tuple[tuple[int, int], ...] = ()
    #: Those of them that should have no other cell between them and their twins.
    adjacent: tuple[int, ...] = ()
    mirrored_nets: tuple[tuple[str, str], ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)
    #: For a pin, the one that it leaves beside.
    beside: Mapping[str, str] = field(default_factory=dict)
    #: The nets that are wider than one track, with their widths.
    widths: Mapping[str, int] = field(default_factory=dict)
    #: The nets that each net keeps away from, as a few femtofarads between them would be feedback.
    apart: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Unshielded nets that all others keep a track away from: inputs, floating and dear ones.
    sensitive: tuple[str, ...] = ()
    #: Sets of cells that belong near each other, as a bias diode does with its mirrors.
    kin: tuple[tuple[int, ...], ...] = ()
    #: Sets of cells that are placed as one, because they are a subcircuit that is repeated.
    repeats: tuple[tuple[int, ...], ...] = ()
    #: The cells of each block that is placed by itself.
    islands: tuple[tuple[int, ...], ...] = ()
    #: Once the cells are placed: the column about which a net is mirrored, if that is not 0,
    #: and the boxes of nodes in which met2 is a shield on the substrate's net.
    axes: Mapping[str, int] = field(default_factory=dict)
    shields: tuple[Box, ...] = ()

    @classmethod
    def of(cls, circuit: Circuit, blocks: list[Block]) -> "Intent":
        """The intent of a circuit whose cells are `blocks`."""
        cell_of = {part.name: i for i, block in enumerate(blocks) for part in block_parts(block)}
        parts = [{part.name for part in block_parts(block)} for block in blocks]
        cells = _disjoint((cell_of[a], cell_of[b]) for a, b in circuit.mirrored_parts)
        nets = _disjoint(circuit.mirrored_nets)
        grounds = [pin.name for pin in circuit.pins_of(Role.GROUND)]
        pins, beside = _sides(circuit, nets if cells else ())
        widths = {net: tracks_for(amperes) for net, amperes in circuit.currents.items()}
        rails = circuit.rails
        for fet in (part for part in circuit.parts.values() if isinstance(part, Fet)):
            for rail in rails & {fet.s, fet.d}:
                widths[rail] = max(widths.get(rail, 1), tracks_for(amperes_in(fet, circuit)))
        widths |= {rail: max(widths.get(rail, 1), SUPPLY_TRACKS) for rail in rails}
        repeats = (
            tuple(dict.fromkeys(cell_of[n] for n in repeat.parts)) for repeat in circuit.repeats
        )
        guards, inside = _on_its_level(circuit)
        inputs, outputs = (
            tuple(pin.name for pin in circuit.pins_of(*roles) if pin.name not in guards)
            for roles in (_INPUTS, _OUTPUTS)
        )
        outputs += tuple(circuit.amplified)
        dear = [net for net, weight in circuit.weights.items() if weight > 1]
        sensitive = dict.fromkeys((*circuit.high_impedance_nets, *dear))
        return cls(
            pins=pins,
            grounds=tuple(sorted(grounds, key=lambda net: net != circuit.substrate)),
            supplies=tuple(pin.name for pin in circuit.pins_of(Role.SUPPLY)),
            substrate=circuit.substrate,
            guards=guards,
            mirrored_cells=cells,
            adjacent=tuple(cell_of[name] for pair in circuit.adjacent_pairs for name in pair),
            mirrored_nets=nets,
            weights=circuit.weights,
            beside=beside,
            widths={n: w for n, w in sorted(widths.items()) if w > 1 and n not in guards},
            apart=dict.fromkeys(inputs, outputs) | dict.fromkeys(outputs, inputs),
            sensitive=tuple(net for net in sensitive if net not in guards and net not in inside),
            kin=_kin(blocks),
            repeats=tuple(repeats),
            islands=tuple(
                tuple(i for i, own in enumerate(parts) if own <= island)
                for island in map(set, circuit.islands)
            ),
        )

    @property
    def rails(self) -> tuple[str, ...]:
        """The nets that have a rail."""
        return self.grounds + self.supplies

    @property
    def symmetric(self) -> bool:
        """Whether the layout has an axis."""
        return bool(self.mirrored_cells)

    def width(self, net: str) -> int:
        """A net's width in tracks."""
        return self.widths.get(net, SUPPLY_TRACKS if net in self.rails else 1)

    def weight(self, net: str) -> float:
        """How much it pays to keep a net short."""
        usual = _RAIL_WEIGHT if net in self.rails else 1.0
        if guard := self.guards.get(net):
            usual = _GROUNDED_WEIGHT if guard.by in self.rails else _GUARDED_WEIGHT
        return usual * self.weights.get(net, 1)


def _on_its_level(circuit: Circuit) -> tuple[dict[str, Guard], set[str]]:
    """The guards of the nets that are wired here, and the nets that lie within its instances."""
    wired = {*circuit.terminals, *(net for part in circuit.parts.values() for net in part.nets)}
    guards = {net: guard for net, guard in circuit.all_guards.items() if {net, guard.by} <= wired}
    return guards, set(circuit.nets) - wired


def _disjoint(pairs: Iterable[tuple[T, T]]) -> tuple[tuple[T, T], ...]:
    """Those of the pairs that have no member of an earlier one."""
    found, taken = [], set[T]()
    for pair in pairs:
        if taken.isdisjoint(pair):
            taken.update(pair)
            found.append(pair)
    return tuple(found)


def _sides(
    circuit: Circuit, mirrored: Iterable[tuple[str, str]]
) -> tuple[dict[str, int], dict[str, str]]:
    """Each signal pin's side, and the pins that leave beside another.

    Mirrored pins can lie side by side only on the axis, so inputs go down it and outputs up.
    A shield can't pass under another net's rail, so such pins take one side each.
    """
    rails, pins = circuit.rails, circuit.pins
    sides = {
        name: LEFT if pin.role in _INPUTS else RIGHT if pin.role in _OUTPUTS else EITHER
        for name, pin in pins.items()
        if name not in rails
    }
    fets = [part for part in circuit.parts.values() if isinstance(part, Fet)]
    driven = {fet.d for fet in fets}
    beside = {}
    for roles in (_INPUTS, _OUTPUTS):
        if len(both := circuit.pins_of(*roles)) == 2:
            beside[both[1].name] = both[0].name
    for a, b in ((a, b) for a, b in mirrored if a != b and {a, b} <= sides.keys()):
        beside = {one: other for one, other in beside.items() if one not in (a, b)}
        output = pins[a].role in _OUTPUTS or (pins[a].role not in _INPUTS and a in driven)
        crossed = {pin.name for pin in circuit.pins_of(Role.SUPPLY if output else Role.GROUND)}
        if any(net in circuit.guards and crossed - {circuit.guards[net].by} for net in (a, b)):
            sides[a] = sides[b] = EITHER
        else:
            sides[a] = sides[b] = TOP if output else BOTTOM
            beside[b] = a
    return sides, beside


def _kin(blocks: Iterable[Block]) -> tuple[tuple[int, ...], ...]:
    """The cells of each current mirror that is not all in one."""
    banks: dict[tuple[str, ...], dict[int, None]] = defaultdict(dict)
    diodes = set()
    for i, block in enumerate(blocks):
        for fet in block.fets if isinstance(block, FetGroup) else ():
            banks[key := (fet.model, fet.g, fet.s)][i] = None
            if fet.d == fet.g:
                diodes.add(key)
    return tuple(tuple(cells) for key, cells in banks.items() if key in diodes and len(cells) > 1)
