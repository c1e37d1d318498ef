"""The buffers of the outputs and of the guard, and the reference with its own."""

import math
from dataclasses import dataclass
from typing import Self

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.devices import FetName
from topologies.blocks.devices import THICK_N, THICK_P, Family, resistor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.bias import Bias
from topologies.channel.settling import add_switch
from topologies.channel.timer import SHORTING
from topologies.circuit import Circuit, Pin

#: The current in the reference's divider and in its buffer, over that of the bias cell.
_DIVIDER_RATIO, _REFERENCE_RATIO = 8, 16
#: What a buffer's tail needs across it at the very least, and its load, V.
_TAIL_V, _LOAD_V = 0.05, 0.2


@dataclass(frozen=True)
class Buffer:
    """A follower of one stage. Its load is its only compensation, so no load makes it ring."""

    amperes: float
    pair: Size
    load: Size

    @classmethod
    def suited(cls, family: Family, amperes: float) -> Self:
        """The buffer for a supply, whose devices have the same current density at any current."""
        if family.signal.source == THICK_P:
            unit_a, pair = 1.25e-6, Size(model=THICK_P, w=20, l=2, nf=2)
            load = Size(model=THICK_N, w=2, l=8, nf=2)
        else:
            unit_a, pair = 0.5e-6, Size(model="pfet_01v8_lvt", w=8, l=4, nf=2)
            load = Size(model="nfet_01v8_lvt", w=2, l=8, nf=2)
        units = max(round(amperes / unit_a), 1)
        return cls(amperes, pair.times(units), load.times(units))

    def circuit(self, tail: Size, volts: float) -> Circuit:
        """The follower, which rests at `volts`."""
        c = Circuit(f"buffer_{tail.nf}")
        for pin in ("in", "out", "buffer_bias", "vdd", "vss"):
            c.pin(pin)
        fet(c, "mtail", tail, d="tail", g="buffer_bias", s="vdd")
        for side, gate, drain in (("a", "in", "x"), ("b", "out", "out")):
            fet(c, f"m1{side}", self.pair, d=drain, g=gate, s="tail", b="tail")
            fet(c, f"m2{side}", self.load, d=drain, g="x", s="vss")
        c.match("m1a", "m1b")
        c.match("m2a", "m2b")
        c.expected = {"out": volts, "tail": volts + _lift_v(self.pair.model), "x": min(volts, 1)}
        return c


def check_level(what: str, volts: float, family: Family, pair: FetName) -> None:
    """Refuse a level that a buffer with this input pair can't rest at."""
    highest = family.volts - _lift_v(pair) - _TAIL_V
    if not _LOAD_V <= volts <= highest:
        able = f"on {family.volts:g} V a buffer gives {_LOAD_V:g} to {highest:.3g} V"
        raise InputError(f"{what} must rest at {volts:g} V, and {able}")


def add_buffers(bias: Bias, buffer: Buffer, copies: dict[str, str], volts: float) -> float:
    """Buffer each of `copies`' values onto its key. Gives the current of a finger of their rail."""
    c, family = bias.c, bias.family
    finger_a = bias.amperes * max(round(math.sqrt(buffer.amperes / bias.amperes) / 2), 1)
    unit = _tail_unit(bias, finger_a)
    bias.rail("buffer_bias", unit, finger_a, family.source_v)
    circuit = buffer.circuit(unit.times(max(round(buffer.amperes / finger_a), 1)), volts)
    sides = [(f"{out}_buffer", _wired(net, out)) for out, net in copies.items()]
    if sides[1:]:
        c.include_twins(circuit, *sides)
    else:
        c.include(circuit, sides[0][0], **sides[0][1])
    return finger_a


def add_reference(
    bias: Bias,
    finger_a: float,
    pin: Pin,
    *,
    prefix: str,
    ratiometric: bool,
    strength: int,
    filter_f: float,
) -> None:
    """Make a pin's voltage: a share of the supply or a multiple of kT/q, filtered and buffered."""
    c, family, amperes = bias.c, bias.family, _DIVIDER_RATIO * bias.amperes
    volts, divided, filtered = pin.value or 0, f"{prefix}reference", f"{prefix}filtered"
    if ratiometric:
        resistor(c, f"r{divided}_top", "vdd", divided, (family.volts - volts) / amperes)
    else:
        amperes /= 2
        bias.source(f"m{divided}", divided, amperes)
    resistor(c, f"r{divided}", divided, "vss", volts / amperes)
    device = {"model": family.signal.p, "w": 2, "l": 0.5, "devices": 1}
    c.pseudo_resistor(f"r{filtered}", filtered, divided, kind="mos_bipolar", **device)
    add_switch(c, family, f"m{filtered}", filtered, divided, SHORTING, pin.name)
    c.capacitor(f"c{filtered}", filtered, "vss", filter_f)
    buffer = Buffer(
        strength * _REFERENCE_RATIO * bias.amperes,
        Size(model=family.signal.source, w=16, l=4, nf=2).times(strength),
        Size(model=family.signal.n, w=4, l=8, nf=2).times(strength),
    )
    tail = _tail_unit(bias, finger_a).times(max(round(buffer.amperes / finger_a), 1))
    c.include(buffer.circuit(tail, volts), f"{pin.name}_buffer", **_wired(filtered, pin.name))
    c.expected |= dict.fromkeys((divided, filtered), volts)


def _lift_v(pair: FetName) -> float:
    """About how far a buffer's tail lies above its input."""
    return 0.9 if pair == THICK_P else 0.35


def _tail_unit(bias: Bias, amperes: float) -> Size:
    return Size(model=bias.family.source, w=min(max(round(amperes / 40e-9), 1), 16), l=2, nf=1)


def _wired(net: str, out: str) -> dict[str, str]:
    return {"in": net, "out": out, "buffer_bias": "buffer_bias", "vdd": "vdd", "vss": "vss"}
