"""A converter's capacitors: equal plates that share one net, about a common centroid."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from pdk_cells.common.params import Params
from pdk_cells.parts.finger_order import spread
from pdk_cells.parts.netlist import Element
from pdk_cells.parts.primitives import Capacitor, Name, Net

#: From one of the wires under a row to the next, and what a row's pitch has beside them, nm.
LANE, BESIDE_LANES = 420, 200
#: The least gap between plates in a column, nm.
LEAST_GAP = 1480
_MOST_IN_A_PLAIN_ARRAY = 3
#: Whose plates lie at two opposite places. `None` is a spare place.
_Pair = tuple[int | None, int | None]


def shared_side(capacitors: Sequence[Capacitor]) -> str | None:
    """`top` or `bottom`, if all of some plain capacitors of one plate have one net there."""
    if any(part.stacked or part.upper or part.top == part.bottom for part in capacitors):
        return None
    if len({(part.w, part.l) for part in capacitors}) > 1:
        return None
    shared = (s for s in ("top", "bottom") if len({getattr(part, s) for part in capacitors}) == 1)
    return next(shared, None)


def is_a_dac(capacitors: Sequence[Capacitor], guarded: Collection[str] = ()) -> bool:
    """Whether some matched capacitors have too many nets, or are too small, for a plain array."""
    if not capacitors[1:] or any(net in guarded for part in capacitors for net in part.nets):
        return False
    small = min(capacitors[0].w, capacitors[0].l) < (4 if capacitors[2:] else 2)
    return bool(shared_side(capacitors)) and (small or len(capacitors) > _MOST_IN_A_PLAIN_ARRAY)


class DacArray(Params):
    """Every plate has the same wiring down to met2, so that the wires keep the ratios."""

    name: Name
    capacitors: tuple[Capacitor, ...] = Field(min_length=2)
    ring: Net | None = Field(None, description="Net of the metal round the array; else it floats")
    dummies: bool = Field(False, description="Whether that ring and spare places have MiM plates")

    @model_validator(mode="after")
    def _matchable(self) -> Self:
        if not shared_side(self.capacitors):
            raise ValueError("an array's plates are equal, and share their top or their bottom")
        if self.dummies and not self.ring:
            raise ValueError("dummy plates need a net")
        return self

    @property
    def shares_top(self) -> bool:
        """Whether the common net is that of the top plates."""
        return shared_side(self.capacitors) == "top"

    @property
    def common(self) -> str:
        """The net that all the capacitors have."""
        return self.capacitors[0].top if self.shares_top else self.capacitors[0].bottom

    def switched(self, part: Capacitor) -> str:
        """A capacitor's other net."""
        return part.bottom if self.shares_top else part.top

    @cached_property
    def plan(self) -> list[list[Capacitor | None]]:
        """Whose plate lies at each row and column. `None` is a spare place."""
        lanes = (round(self.capacitors[0].l * 1000) + LEAST_GAP - BESIDE_LANES) // LANE
        plan = _in_rows([part.units for part in self.capacitors], lanes)
        return [[None if i is None else self.capacitors[i] for i in row] for row in plan]

    def elements(self) -> list[Element]:
        """The array's netlist, with any dummy plates."""
        found = [element for capacitor in self.capacitors for element in capacitor.elements()]
        if not self.dummies:
            return found
        places = (len(self.plan) + 2) * (len(self.plan[0]) + 2)
        count, unit = places - sum(part.units for part in self.capacitors), found[0]
        net = str(self.ring) if self.shares_top else self.common
        sizes = {**unit.params, "m": count}
        return [*found, Element(f"{self.name}_dummy", unit.model, (net, net), sizes)]


def _in_rows(counts: Sequence[int], lanes: int) -> list[list[int | None]]:
    """Indices, each its count of times and each opposite itself, with few kinds in any row.

    They are dealt out in the shortest runs that leave no row more kinds than it has `lanes` for.
    """
    half = math.ceil(sum(counts) / 2)

    def waste(rows: int) -> float:
        columns = math.ceil(half / rows)
        return rows * columns / half + 0.1 * abs(math.log(2 * rows / columns))

    columns = math.ceil(half / min(range(1, math.isqrt(half) + 2), key=waste))
    plans = [_dealt(counts, columns, 2**power) for power in range(columns.bit_length() + 1)]
    return min(plans, key=lambda plan: max(lanes, *(len({*row}) for row in plan)))


def _dealt(counts: Sequence[int], columns: int, run: int) -> list[list[int | None]]:
    """The upper half is filled from the middle outward, and the lower half is its image."""
    # An odd count can't be split into opposite places. Those units face each other at the centre.
    odd: list[int | None] = [i for i, count in enumerate(counts) if count % 2]
    odd += [None] * (len(odd) % 2)
    pairs: list[_Pair] = list(zip(odd[::2], odd[1::2], strict=True))
    runs = []
    for rank, i in enumerate(sorted(range(len(counts)), key=counts.__getitem__)):
        whole, number = counts[i] // 2, math.ceil(counts[i] // 2 / run)
        phase = 0.5 if number > 1 else rank / len(counts)
        runs += [((k + phase) / number, i, min(run, whole - k * run)) for k in range(number)]
    pairs += [(i, i) for _, i, length in sorted(runs) for _ in range(length)]
    pairs += [(None, None)] * (-len(pairs) % columns)
    rows = [_along(pairs[i : i + columns], i // columns) for i in range(0, len(pairs), columns)]
    lower = [[pair[1] for pair in reversed(row)] for row in reversed(rows)]
    return lower + [[pair[0] for pair in row] for row in rows]


def _along(pairs: Sequence[_Pair], turned: int) -> list[_Pair]:
    """One row's plates, each kind evenly spread. Rows are turned so that no column repeats."""
    kinds = Counter(pair for pair in pairs if pair != (None, None))
    row = [list(kinds)[i] for i in spread(list(kinds.values()))]
    turned %= len(row)
    spare: list[_Pair] = [(None, None)] * (len(pairs) - len(row))
    return spare[::2] + row[turned:] + row[:turned] + spare[1::2]
