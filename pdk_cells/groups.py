"""Parts that are drawn together as one cell because they must match."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from pdk_cells import fingers
from pdk_cells.netlist import Element
from pdk_cells.params import Params
from pdk_cells.parts import Capacitor, Diode, Fet, Name, Net, Part, PseudoResistor, Resistor

Pattern = Literal["common_centroid", "interdigitated"]

#: Width of the plates in an array's dummy ring, µm.
DUMMY_PLATE = 1.5


def _agree(parts: tuple[Fet, ...] | tuple[Capacitor, ...], *fields: str) -> None:
    for field in fields:
        if len({getattr(part, field) for part in parts}) > 1:
            values = ", ".join(f"{part.name} has {getattr(part, field)}" for part in parts)
            raise ValueError(f"matched parts must agree in {field}: {values}")


class FetGroup(Params):
    """One MOSFET, a matched pair or a mirror, in one well."""

    name: Name
    fets: tuple[Fet, ...] = Field(min_length=1, max_length=8)
    pattern: Pattern = "common_centroid"
    dummies: int = Field(0, ge=0, le=2, description="Dummy fingers on each end of a row")
    rows: int | None = Field(None, ge=1, le=40, description="Chosen for matching if not given")

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        _agree(self.fets, "model", "l", "stack", "b", "deep_well", "finger_width")
        if len({fet.g for fet in self.fets}) > 2:
            raise ValueError("a matched group has at most two gate nets")
        if self.rows and any(fet.fingers % self.rows for fet in self.fets):
            raise ValueError(f"rows = {self.rows} must divide every device's finger count")
        return self

    @cached_property
    def plan(self) -> list[fingers.Row]:
        """The fingers, row by row."""
        centroid = self.pattern == "common_centroid"
        return fingers.plan_rows(self.fets, centroid=centroid, dummies=self.dummies, rows=self.rows)

    def elements(self) -> list[Element]:
        """The group's netlist, with dummies and true junction areas."""
        return fingers.elements(self.plan, self.name)


def pseudo_resistor_rows(part: PseudoResistor) -> list[fingers.Row]:
    """A pseudo-resistor's fingers, one row to a device."""
    return [row for fet in part.fets() for row in fingers.plan_rows([fet], rows=1)]


class CapArray(Params):
    """Capacitors of equal plates on one top net, interleaved about a common centroid."""

    name: Name
    capacitors: tuple[Capacitor, ...] = Field(min_length=1, max_length=4)
    dummy: Net | None = Field(
        None, description="Net of the dummy ring, of spare plates and of the shield under the array"
    )

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        _agree(self.capacitors, "top", "w", "l", "stacked")
        if len(self.capacitors) > 1 and self.dummy is None:
            raise ValueError("dummy must name a quiet net for the dummy ring and the shield")
        if min(self.capacitors[0].w, self.capacitors[0].l) < 4 and len(self.capacitors) > 2:
            raise ValueError("plates of three or more matched capacitors must be at least 4 µm")
        return self

    @cached_property
    def plan(self) -> list[list[Capacitor | None]]:
        """Whose plate lies at each row and column. `None` is a spare plate."""
        counts = [capacitor.units for capacitor in self.capacitors]
        rows, columns = self._shape(counts)
        counts.append(rows * columns - sum(counts))
        owners: list[Capacitor | None] = [*self.capacitors, None]
        places = sorted(
            ((r, c) for r in range(rows) for c in range(columns)),
            key=lambda at: (math.hypot(at[0] - (rows - 1) / 2, at[1] - (columns - 1) / 2), at),
        )
        # An odd count can't be split into opposite places: those plates go nearest the centre.
        singles = sorted((i for i, n in enumerate(counts[:-1]) if n % 2), key=counts.__getitem__)
        singles += [len(counts) - 1] * (counts[-1] % 2)
        pairs = fingers.spread([n // 2 for n in counts[:-1]]) + [-1] * (counts[-1] // 2)
        taken: dict[tuple[int, int], int] = {}
        for place in places:
            if place not in taken:
                opposite = (rows - 1 - place[0], columns - 1 - place[1])
                if singles:
                    taken[place] = singles.pop(0)
                    if opposite != place:
                        taken[opposite] = singles.pop(0)
                else:
                    taken[place] = taken[opposite] = pairs.pop(0)
        return [[owners[taken[r, c]] for c in range(columns)] for r in range(rows)]

    def _shape(self, counts: list[int]) -> tuple[int, int]:
        total, odd = sum(counts), any(n % 2 for n in counts)

        def cost(shape: tuple[int, int]) -> float:
            rows, columns = shape
            spare = rows * columns - total
            if self.dummy is None:
                return spare * 1e3 + columns / rows
            centreless = odd and rows * columns % 2 == 0
            return spare / total + 0.05 * (columns / rows) + centreless

        shapes = [
            (rows, math.ceil(total / rows) + more)
            for rows in range(1, math.isqrt(total) + 2)
            for more in (0, 1)
        ]
        return min((shape for shape in shapes if shape[0] <= shape[1]), key=cost)

    def elements(self) -> list[Element]:
        """The array's netlist, with its spare plates and dummy ring."""
        found = [element for capacitor in self.capacitors for element in capacitor.elements()]
        if self.dummy is None:
            return found
        unit, rows, columns = self.capacitors[0], len(self.plan), len(self.plan[0])
        plates = {
            "spare": (unit.w, unit.l, sum(row.count(None) for row in self.plan)),
            "sides": (DUMMY_PLATE, unit.l, 2 * rows),
            "ends": (unit.w, DUMMY_PLATE, 2 * columns),
        }
        nodes = (self.dummy, self.dummy)
        return found + [
            Element(f"{self.name}_dummy_{kind}", "cap_mim_m3_1", nodes, {"w": w, "l": l, "m": m})
            for kind, (w, l, m) in plates.items()
            if m
        ]


#: Anything that is drawn as one cell.
Block = FetGroup | CapArray | PseudoResistor | Resistor | Diode

#: Guarded nets, each with the net that drives its shield.
Guards = Mapping[str, str]


def block_elements(block: Block) -> list[Element]:
    """The netlist of any block."""
    if isinstance(block, PseudoResistor):
        return fingers.elements(pseudo_resistor_rows(block), block.name)
    return block.elements()


def block_parts(block: Block) -> tuple[Part, ...]:
    """The parts that a block draws."""
    if isinstance(block, FetGroup):
        return block.fets
    return block.capacitors if isinstance(block, CapArray) else (block,)


def block_nets(block: Block) -> tuple[str, ...]:
    """The nets that leave a block."""
    nets = [net for part in block_parts(block) for net in part.nets]
    dummy = [block.dummy] if isinstance(block, CapArray) and block.dummy else []
    return tuple(dict.fromkeys(nets + dummy))
