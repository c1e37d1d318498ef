"""The buffers of the outputs and of the guard, and the reference with its own."""

import math
from dataclasses import dataclass

from topologies.blocks.devices import THICK_P, resistor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.bias import Bias
from topologies.channel.settling import add_switch
from topologies.channel.timer import SHORTING
from topologies.circuit import Circuit

#: The current in the reference's divider and in its buffer, over that of the bias cell.
_DIVIDER_RATIO, _REFERENCE_RATIO = 8, 16
#: The capacitor that filters the reference, unless a core asks for more, F.
FILTER_F = 3e-12


@dataclass(frozen=True)
class Buffer:
    """A follower of one stage. Its load is its only compensation, so no load makes it ring."""

    amperes: float
    pair: Size
    load: Size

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
        lift = 0.9 if self.pair.model == THICK_P else 0.35
        c.expected = {"out": volts, "tail": volts + lift, "x": min(volts, 1)}
        return c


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
    volts: float,
    *,
    ratiometric: bool,
    strength: int = 1,
    filter_f: float = FILTER_F,
) -> None:
    """Make `vref`: a share of the supply or a multiple of kT/q, filtered and then buffered."""
    c, family, amperes = bias.c, bias.family, _DIVIDER_RATIO * bias.amperes
    if ratiometric:
        resistor(c, "rreference_top", "vdd", "reference", (family.volts - volts) / amperes)
    else:
        bias.source("mreference", "reference", amperes := amperes / 2)
    resistor(c, "rreference", "reference", "vss", volts / amperes)
    c.pseudo_resistor(
        "rfiltered",
        "filtered",
        "reference",
        kind="mos_bipolar",
        model=family.signal.p,
        w=2,
        l=0.5,
        devices=1,
    )
    add_switch(c, family, "mfiltered", "filtered", "reference", SHORTING, "vref")
    c.capacitor("cfiltered", "filtered", "vss", filter_f)
    buffer = Buffer(
        strength * _REFERENCE_RATIO * bias.amperes,
        Size(model=family.signal.source, w=16, l=4, nf=2).times(strength),
        Size(model=family.signal.n, w=4, l=8, nf=2).times(strength),
    )
    tail = _tail_unit(bias, finger_a).times(max(round(buffer.amperes / finger_a), 1))
    c.include(buffer.circuit(tail, volts), "vref_buffer", **_wired("filtered", "vref"))
    c.expected |= dict.fromkeys(("reference", "filtered"), volts)


def _tail_unit(bias: Bias, amperes: float) -> Size:
    return Size(model=bias.family.source, w=min(max(round(amperes / 40e-9), 1), 16), l=2, nf=1)


def _wired(net: str, out: str) -> dict[str, str]:
    return {"in": net, "out": out, "buffer_bias": "buffer_bias", "vdd": "vdd", "vss": "vss"}
