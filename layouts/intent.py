"""What the placer and the router have to honour, in terms of cells and nets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pdk_cells.groups import Block, block_parts
from topologies.circuit import Circuit, Guard, Role

LEFT, RIGHT, EITHER = -1, 1, 2
_SIDES = {Role.INPUT: LEFT, Role.INPUT_N: LEFT, Role.OUTPUT: RIGHT, Role.OUTPUT_N: RIGHT}
#: A guarded net is dear: it takes three tracks on three levels, and loads its guard.
_GUARDED_WEIGHT = 3.0
_RAIL_WEIGHT = 0.2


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
    mirrored_nets: tuple[tuple[str, str], ...] = ()
    weights: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, circuit: Circuit, blocks: list[Block]) -> "Intent":
        """The intent of a circuit whose cells are `blocks`."""
        cell_of = {part.name: i for i, block in enumerate(blocks) for part in block_parts(block)}
        cells: list[tuple[int, int]] = []
        for pair in ((cell_of[a], cell_of[b]) for a, b in circuit.mirrored_parts):
            if not any(cell in earlier for earlier in cells for cell in pair):
                cells.append(pair)
        nets: list[tuple[str, str]] = []
        for twins in circuit.mirrored_nets:
            if not any(net in earlier for earlier in nets for net in twins):
                nets.append(twins)
        paired = {net for a, b in nets if a != b for net in (a, b)}
        grounds = [pin.name for pin in circuit.pins_of(Role.GROUND)]
        return cls(
            pins={
                pin.name: EITHER if pin.name in paired else _SIDES.get(pin.role, EITHER)
                for pin in circuit.pins.values()
                if pin.role not in (Role.GROUND, Role.SUPPLY)
            },
            grounds=tuple(sorted(grounds, key=lambda net: net != circuit.substrate)),
            supplies=tuple(pin.name for pin in circuit.pins_of(Role.SUPPLY)),
            substrate=circuit.substrate,
            guards=circuit.guards,
            mirrored_cells=tuple(cells),
            mirrored_nets=tuple(nets),
            weights=circuit.weights,
        )

    @property
    def rails(self) -> tuple[str, ...]:
        """The nets that have a rail."""
        return self.grounds + self.supplies

    @property
    def symmetric(self) -> bool:
        """Whether the layout has an axis."""
        return bool(self.mirrored_cells)

    def weight(self, net: str) -> float:
        """How much it pays to keep a net short."""
        usual = _GUARDED_WEIGHT if net in self.guards else _RAIL_WEIGHT if net in self.rails else 1
        return usual * self.weights.get(net, 1)
