"""The parameters that the search turns, each as the logarithm of its ratio to where it started."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flows.design.design import Design
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import unknown
from pdk_cells.parts.primitives import MAX_FINGER_WIDTH, Fet, snap
from pdk_cells.sky130.devices import FET_MAX_LENGTH, FET_MIN_WIDTH, FETS
from topologies.blocks.sizes import Size

#: What is varied when a design does not say, as far as its topology has them.
_USUAL = (
    "bias_a",
    "gain_db",
    "bandwidth_hz",
    "input.w",
    "input.l",
    "input_f",
    "miller_f",
    "zero_ohm",
)
#: No parameter moves by more than this factor either way.
_REACH = 30
#: A unit of a knob in decibels is this many, so that it moves the gain as gently as the others.
_DECIBELS = 2.0


@dataclass(frozen=True)
class Knobs:
    """Some parameters of a design, by names such as `bias_a` and `input.w`."""

    start: Params
    names: tuple[str, ...]

    @classmethod
    def of(cls, design: Design) -> "Knobs":
        """Those that the design's `vary` names, or the usual ones."""
        known = [name for name, value in design.params if isinstance(value, float | int) and value]
        known = [
            name for name in known if type(design.params).model_fields[name].annotation is float
        ]
        known += [f"{n}.{side}" for n, v in design.params if isinstance(v, Size) for side in "wl"]
        for name in set(design.option("vary") or ()) - set(known):
            raise unknown("parameter to vary", name, known)
        usual = [name for name in _USUAL if name in known] or known
        return cls(design.params, tuple(dict.fromkeys(design.option("vary") or usual)))

    def bounds(self) -> list[tuple[float, float]]:
        """How far each knob may turn."""
        found = []
        for name in self.names:
            low, high = (_turn(name, self._value(name), end) for end in self._range(name))
            found.append((max(low, -math.log(_REACH)), min(high, math.log(_REACH))))
        return found

    def params(self, turns: Sequence[float]) -> Params:
        """The parameters at a setting, rounded to what a person would write."""
        changes: dict[str, Any] = {}
        for name, turn in zip(self.names, turns, strict=True):
            old, (low, high) = self._value(name), self._range(name)
            new = old + _DECIBELS * turn if name.endswith("_db") else old * math.exp(turn)
            new = min(max(float(f"{new:.4g}"), low), high) if turn else old
            field, _, side = name.partition(".")
            changes[field] = changes.get(field, {}) | {side: new} if side else new
        for field, sides in changes.items():
            if isinstance(sides, dict):
                changes[field] = resized(getattr(self.start, field), **sides)
        return self.start.replace(**changes)

    def _value(self, name: str) -> float:
        field, _, side = name.partition(".")
        value = getattr(self.start, field)
        return getattr(value, side) if side else value

    def _range(self, name: str) -> tuple[float, float]:
        field, _, side = name.partition(".")
        if side == "l":
            return FETS[getattr(self.start, field).model].min_length, FET_MAX_LENGTH
        rules = Fet.model_fields["w"] if side else type(self.start).model_fields[field]
        ends = {
            key: getattr(r, key) for r in rules.metadata for key in ("ge", "le") if hasattr(r, key)
        }
        return ends.get("ge", -math.inf), ends.get("le", math.inf)


def _turn(name: str, start: float, end: float) -> float:
    if name.endswith("_db"):
        return (end - start) / _DECIBELS
    return math.log(end / start) if end / start > 0 else -math.inf


def resized(size: Size, w: float | None = None, l: float | None = None) -> Size:
    """A size with a new width or length, and with as many fingers as keep them about as wide."""
    fingers = size.nf
    if (w and fingers and not 0.6 < w / size.w < 1.6) or (
        w and fingers and w / fingers > MAX_FINGER_WIDTH
    ):
        step = math.gcd(fingers, 4)
        fingers = step * math.ceil(fingers * w / size.w / step)
        fingers = min(fingers, max(int(w / FET_MIN_WIDTH), 1))
    return size.replace(w=w or size.w, l=snap(l or size.l), nf=fingers)
