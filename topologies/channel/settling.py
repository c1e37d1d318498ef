"""The switches of fast settling, and the biased pseudo-resistor that also sets the lower corner."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from topologies.blocks.biased_resistor import (
    CORNER_BIAS,
    add_feed,
    add_halves,
    add_replica,
    replica_amperes,
    replica_of,
)
from topologies.blocks.devices import THICK_N, Family, nor, scaled
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet, halves
from topologies.channel.bias import Bias
from topologies.channel.timer import SETTLING, SHORTING
from topologies.circuit import Circuit
from topologies.register import TrimField

CORNER = TrimField("corner", 3, 0, "Its bits add 1, 5 and 32 steps to the lower corner")
#: The currents that those bits and `settling` add, over that of the bias cell.
_STEPS, _SETTLING_STEP = (1 / 64, 1 / 12, 1 / 2), 2
#: Units in series in each half of the resistor.
_LONG = 4
#: A thick-oxide replica needs this much of the supply above the nets that it follows, V.
_THICK_ROOM_V = 0.9
#: The upper corner over the lower one at its first step.
_BAND_RATIO = 1000
_ENABLED = CORNER.in_use()


@dataclass(frozen=True)
class Path:
    """A floating net, the driven one that it rests beside, and where its resistor leads."""

    net: str
    beside: str
    to: str


def add_switch(
    c: Circuit, family: Family, name: str, a: str, b: str, on: str, body: str, thick: bool = False
) -> None:
    """Add an NMOS switch whose body is on a net at the same level, so that it does not leak.

    It must be `thick` if an artifact can take a net below ground: its gate then sees more than vdd.
    """
    switch = family.switch.replace(model=THICK_N if thick else family.signal.n, w=0.42)
    fet(c, name, switch, d=b, g=on, s=a, b=body, deep_well="vdd")


def add_biased_resistors(bias: Bias, paths: Sequence[Path], ohms: float, volts: float) -> None:
    """Short each path's net to `vref`, and give it a resistor of `ohms` at the first step."""
    c, family = bias.c, bias.family
    thick = family.volts - volts > _THICK_ROOM_V
    unit = Size(model=THICK_N if thick else family.n, w=1, l=4)
    ends = dict.fromkeys(net for path in paths for net in (path.beside, path.to))
    with c.island():
        source = _add_current(bias, replica_amperes(ohms, _LONG))
        for net in ends:
            add_feed(c, net, source)
    for net in ends:
        add_replica(c, net, unit)
        c.expected[replica_of(net)] = volts
    for path in paths:
        near, middle = f"{path.net}_near", f"{path.net}_middle"
        add_switch(c, family, f"m{path.net}_short", path.net, "vref", SHORTING, path.beside)
        add_switch(c, family, f"m{path.net}_enable", path.net, near, _ENABLED, path.beside)
        c.match(f"m{path.net}_short", f"m{path.net}_enable", dummies=0)
        add_halves(c, path.net, unit.replace(stack=_LONG), near, path.beside, path.to)
        c.expected |= dict.fromkeys((near, middle), volts)


def add_differential(bias: Bias, gates: str, ohms: float, volts: float) -> None:
    """Settle both summing nodes, and the net on which the outputs are averaged."""
    c, nets = bias.c, list(zip(halves(gates), halves("vout-"), strict=True))
    add_biased_resistors(bias, [Path(net, "vref", out) for net, out in nets], ohms, volts)
    c.mirror(*(f"m{net}_short" for net, _ in nets))
    for _, out in nets:
        add_switch(c, bias.family, f"mcm_{out}", "cm", out, SHORTING, "vref")


def first_step_ohms(input_f: float, gain_db: float, bandwidth_hz: float) -> float:
    """The resistor that puts the lower corner at a thousandth of the upper."""
    return _BAND_RATIO * 10 ** (gain_db / 20) / (2 * math.pi * bandwidth_hz * input_f)


def add_corner_steps(bias: Bias) -> None:
    """Let the bits of `corner` draw their currents from the diode that feeds the replicas."""
    for bit, step in enumerate(_STEPS):
        bias.sink(f"mcorner{bit}", CORNER_BIAS, step * bias.amperes, CORNER.net(bit))


def _add_current(bias: Bias, amperes: float) -> Size:
    """Add that diode. Gives the source that takes `amperes` from it at step one."""
    c, family = bias.c, bias.family
    unit, ratio = Size(model=family.p, w=1, l=2), bias.amperes * _STEPS[0] / amperes
    fingers = min(math.ceil(math.sqrt(ratio)) + 3, 32)
    fet(c, f"m{CORNER_BIAS}", unit.times(fingers), d=CORNER_BIAS, g=CORNER_BIAS, s="vdd")
    add_corner_steps(bias)
    bias.sink(f"mcorner{len(_STEPS)}", CORNER_BIAS, _SETTLING_STEP * bias.amperes, SETTLING)
    nor(c, family, f"{_ENABLED}_b", [*map(CORNER.net, range(CORNER.width)), SETTLING])
    nor(c, family, _ENABLED, [f"{_ENABLED}_b"])
    c.expected[CORNER_BIAS] = family.volts - family.p_v / 2
    return scaled(unit, fingers / ratio)
