"""Parts that are drawn together as one cell, because they must match or can share their edges."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from pdk_cells.common.params import Params
from pdk_cells.geometry.grid import PITCH
from pdk_cells.parts import dummy_plates, finger_order, fingers
from pdk_cells.parts.dac_array import DacArray
from pdk_cells.parts.netlist import Element
from pdk_cells.parts.primitives import (
    Capacitor,
    Diode,
    Fet,
    Name,
    Net,
    Part,
    PseudoResistor,
    Resistor,
)
from pdk_cells.parts.special import Bipolar, Combs, MetalResistor, StandardCell, Varactor

Pattern = Literal["common_centroid", "interdigitated"]

#: The most devices in a matched group, and the most resistors that are interleaved.
LARGEST_GROUP, _MOST_INTERLEAVED = 12, 4
#: What a plate's length must give each bottom net's line, and its width each top net's strap, µm.
_LINE, _STRAP = 0.45, 0.8


def _agree(parts: Sequence[Part], *fields: str) -> None:
    for field in fields:
        if len({getattr(part, field) for part in parts}) > 1:
            values = ", ".join(f"{part.name} has {getattr(part, field)}" for part in parts)
            raise ValueError(f"matched parts must agree in {field}: {values}")


class FetGroup(Params):
    """One MOSFET, a matched pair or a mirror, in one well."""

    name: Name
    fets: tuple[Fet, ...] = Field(min_length=1, max_length=LARGEST_GROUP)
    pattern: Pattern = "common_centroid"
    dummies: int = Field(0, ge=0, le=2, description="Dummy fingers on each end of a row")
    rows: int | None = Field(None, ge=1, le=40, description="Chosen for matching if not given")
    apart: bool = Field(
        False, description="Give each finger its own diffusion, to match those of other cells"
    )

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        _agree(self.fets, "model", "l", "stack", "b", "deep_well", "finger_width")
        if len({fet.g for fet in self.fets}) > 2:
            raise ValueError("a matched group has at most two gate nets")
        if self.rows and any(fet.fingers % self.rows for fet in self.fets):
            raise ValueError(f"rows = {self.rows} must divide every device's finger count")
        return self

    @property
    def differential(self) -> bool:
        """Whether it has two gates, and sources that are off its bulk."""
        return len({fet.g for fet in self.fets}) > 1 and self.fets[0].s != self.fets[0].b

    @cached_property
    def plan(self) -> list[fingers.Row]:
        """The fingers, row by row."""
        centroid = self.pattern == "common_centroid"
        return finger_order.plan_rows(
            self.fets, centroid=centroid, dummies=self.dummies, rows=self.rows, apart=self.apart
        )

    def elements(self) -> list[Element]:
        """The group's netlist, with dummies and true junction areas."""
        return fingers.elements(self.plan, self.name)


class FetChain(Params):
    """Small MOSFETs in one row, each sharing a junction with the next, as logic is drawn."""

    name: Name
    fets: tuple[Fet, ...] = Field(min_length=1)
    private: tuple[Net, ...] = Field((), description="Junctions that need no contact")

    @model_validator(mode="after")
    def _abutting(self) -> Self:
        _agree(self.fets, "model", "l", "b", "deep_well", "finger_width")
        if not all(map(self.takes, self.fets)) or len(self.plan.strips) > 1:
            raise ValueError("a chain is of small devices that each share a net with the next")
        return self

    @staticmethod
    def takes(fet: Fet) -> bool:
        """Whether a device is small enough: its gates fit between tracks, and need no straps."""
        return fet.l <= 0.6 and fet.finger_width <= 3 and fet.fingers <= 4 and fet.stack == 1

    @cached_property
    def plan(self) -> fingers.Row:
        """The fingers."""
        return finger_order.chained(self.fets, PITCH / 1000)

    def elements(self) -> list[Element]:
        """The chain's netlist, with true junction areas."""
        return fingers.elements([self.plan], self.name)


def pseudo_resistor_rows(part: PseudoResistor) -> list[fingers.Row]:
    """A pseudo-resistor's fingers, one row to a device."""
    return [row for fet in part.fets() for row in finger_order.plan_rows([fet], rows=1)]


def _about_a_centre(
    counts: Sequence[int], spare_places: bool, wanted: int | None = None
) -> list[list[int | None]]:
    """By row and column, indices that each come their count of times, about a common centroid."""
    rows, columns = _shape(counts, spare_places, wanted)
    spare = rows * columns - sum(counts)
    places = sorted(
        ((r, c) for r in range(rows) for c in range(columns)),
        key=lambda at: (math.hypot(at[0] - (rows - 1) / 2, at[1] - (columns - 1) / 2), at),
    )
    # An odd count can't be split into opposite places: those units go nearest the centre.
    odd = sorted((i for i, n in enumerate(counts) if n % 2), key=counts.__getitem__)
    singles = [*odd, *[None] * (spare % 2)]
    pairs = [*finger_order.spread([n // 2 for n in counts]), *[None] * (spare // 2)]
    taken: dict[tuple[int, int], int | None] = {}
    for place in places:
        if place not in taken:
            opposite = (rows - 1 - place[0], columns - 1 - place[1])
            if singles:
                taken[place] = singles.pop(0)
                if opposite != place:
                    taken[opposite] = singles.pop(0)
            else:
                taken[place] = taken[opposite] = pairs.pop(0)
    return [[taken[r, c] for c in range(columns)] for r in range(rows)]


def _shape(counts: Sequence[int], spare_places: bool, wanted: int | None) -> tuple[int, int]:
    total, odd = sum(counts), any(n % 2 for n in counts)

    def cost(shape: tuple[int, int]) -> float:
        rows, columns = shape
        spare = rows * columns - total
        if not spare_places:
            return spare * 1e3 + (abs(rows - wanted) if wanted else columns / rows)
        centreless = odd and rows * columns % 2 == 0
        return spare / total + 0.05 * (columns / rows) + centreless

    shapes = [
        (rows, math.ceil(total / rows) + more)
        for rows in range(1, math.isqrt(total) + 2)
        for more in (0, 1)
    ]
    return min((shape for shape in shapes if shape[0] <= shape[1]), key=cost)


class CapArray(Params):
    """Capacitors of equal plates, interleaved about a common centroid."""

    name: Name
    capacitors: tuple[Capacitor, ...] = Field(min_length=1, max_length=LARGEST_GROUP)
    dummy: Net | None = Field(
        None, description="Net of the dummy ring, of spare plates and of the shield under the array"
    )
    rows: int | None = Field(None, ge=1, description="Of a lone capacitor, as near as they divide")

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        unit = self.capacitors[0]
        _agree(self.capacitors, "w", "l", "stacked", "upper")
        if self.dummy or unit.stacked:
            _agree(self.capacitors, "top")
        if unit.upper and self.interleaved:
            raise ValueError("upper MiM capacitors can't be interleaved")
        if min(unit.w, unit.l) < 4 and len(self.capacitors) > 2:
            raise ValueError("plates of three or more matched capacitors must be at least 4 µm")
        bottoms = {self.dummy, *(part.bottom for part in self.capacitors)} - {None}
        if len(bottoms) * _LINE > unit.l or len(self.tops) * _STRAP > unit.w:
            raise ValueError(f"plates of {unit.w:g} × {unit.l:g} µm have no room for so many nets")
        return self

    @property
    def interleaved(self) -> bool:
        """Whether each plate has a bottom of its own, where a lone capacitor has one sheet."""
        return self.dummy is not None or len(self.capacitors) > 1

    @property
    def tops(self) -> list[str]:
        """The nets of the top plates."""
        return list(dict.fromkeys(capacitor.top for capacitor in self.capacitors))

    @cached_property
    def plan(self) -> list[list[Capacitor | None]]:
        """Whose plate lies at each row and column. `None` is a spare place."""
        plan = _about_a_centre(
            [part.units for part in self.capacitors], self.interleaved, self.rows
        )
        return [[None if i is None else self.capacitors[i] for i in row] for row in plan]

    def elements(self) -> list[Element]:
        """The array's netlist, with its spare plates and dummy ring."""
        found = [element for capacitor in self.capacitors for element in capacitor.elements()]
        if self.dummy is None:
            return found
        unit, rows, columns = self.capacitors[0], len(self.plan), len(self.plan[0])
        width, length = round(unit.w * 1000), round(unit.l * 1000)
        spare = sum(row.count(None) for row in self.plan)
        count = spare * len(dummy_plates.in_spare_place(width, length))
        count += 2 * (rows * dummy_plates.beside(length) + columns * dummy_plates.beside(width))
        side, nodes = dummy_plates.SIDE / 1000, (self.dummy, self.dummy)
        sizes = {"w": side, "l": side, "m": count}
        return [*found, Element(f"{self.name}_dummy", "cap_mim_m3_1", nodes, sizes)]


class ResistorArray(Params):
    """Resistors of one model and width, with their segments side by side."""

    name: Name
    resistors: tuple[Resistor, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        _agree(self.resistors, "model", "w", "body", "deep_well", "in_nwell")
        return self

    @cached_property
    def plan(self) -> list[Resistor]:
        """Whose segment lies at each place. Those of one unit share a centroid, within dummies."""
        live = [part for part in self.resistors if part.a != part.b]
        segments = {
            part.name: [string for string in part.strings for _ in range(part.folds)]
            for part in self.resistors
        }
        dummies = [
            one for part in self.resistors if part.a == part.b for one in segments[part.name]
        ]
        counts = [len(segments[part.name]) for part in live]
        order = [i for i, count in enumerate(counts) for _ in range(count)]
        if len({part.segment_length for part in live}) == 1:
            halves = [count // 2 for count in counts]
            # Among many, each half stays in one piece, or the links would take too many tracks.
            half = [i for i, count in enumerate(halves) for _ in range(count)]
            half = finger_order.spread(halves) if len(live) <= _MOST_INTERLEAVED else half
            order = half + [i for i, count in enumerate(counts) if count % 2] + half[::-1]
        return dummies[::2] + [segments[live[i].name].pop(0) for i in order] + dummies[1::2]

    def elements(self) -> list[Element]:
        """The array's netlist, one element to a segment."""
        return [element for part in self.resistors for element in part.elements()]


class BipolarArray(Params):
    """Bipolar transistors of one model, about a common centroid."""

    name: Name
    bipolars: tuple[Bipolar, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        _agree(self.bipolars, "model")
        return self

    @cached_property
    def plan(self) -> list[list[Bipolar | None]]:
        """Whose device lies at each row and column. `None` is an empty place."""
        plan = _about_a_centre([part.units for part in self.bipolars], len(self.bipolars) > 1)
        return [[None if i is None else self.bipolars[i] for i in row] for row in plan]

    def elements(self) -> list[Element]:
        """The array's netlist."""
        return [element for part in self.bipolars for element in part.elements()]


class CellRows(Params):
    """Standard cells of one library on the same supplies, in rows."""

    name: Name
    cells: tuple[StandardCell, ...] = Field(min_length=1)
    private: tuple[Net, ...] = Field((), description="Nets that nothing else is on")
    ringed: bool = Field(False, description="Whether a guard ring keeps it from analog devices")

    @model_validator(mode="after")
    def _abutting(self) -> Self:
        _agree(self.cells, "library", "supplies", "deep_well")
        return self

    @property
    def library(self) -> str:
        """The name of its cells' library."""
        return self.cells[0].library

    def elements(self) -> list[Element]:
        """The cells' devices."""
        return [element for part in self.cells for element in part.elements()]


#: Anything that is drawn as one cell.
Block = (
    FetGroup
    | FetChain
    | CapArray
    | DacArray
    | ResistorArray
    | BipolarArray
    | CellRows
    | PseudoResistor
    | Resistor
    | MetalResistor
    | Varactor
    | Combs
    | Diode
)

#: Guarded nets, each with the net that drives its shield.
Guards = Mapping[str, str]


def block_elements(block: Block) -> list[Element]:
    """The netlist of any block."""
    if isinstance(block, PseudoResistor):
        return fingers.elements(pseudo_resistor_rows(block), block.name)
    return block.elements()


def block_parts(block: Block) -> tuple[Part, ...]:
    """The parts that a block draws."""
    return (block,) if isinstance(block, Part) else getattr(block, _members(block))


def _members(group: Params) -> str:
    """The field that holds a group's parts, which follows its name."""
    return list(type(group).model_fields)[1]


def without_deep_well(block: Block) -> Block:
    """The block as it is drawn in a deep n-well that it shares with others."""
    if isinstance(block, Part):
        return block.replace(deep_well=None)
    parts = tuple(part.replace(deep_well=None) for part in block_parts(block))
    return block.replace(**{_members(block): parts})


def block_nets(block: Block) -> tuple[str, ...]:
    """The nets that leave a block."""
    nets = [net for part in block_parts(block) for net in part.nets]
    dummy = [block.dummy] if isinstance(block, CapArray) and block.dummy else []
    ring = [block.ring] if isinstance(block, DacArray) and block.ring else []
    return tuple(dict.fromkeys(nets + dummy + ring))
