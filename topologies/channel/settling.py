"""The switches of fast settling, and the biased pseudo-resistor that also sets the lower corner."""

import math
from collections.abc import Mapping, Sequence

from topologies.blocks.biased_resistor import (
    CORNER_BIAS,
    add_feed,
    add_halves,
    add_replica,
    replica_amperes,
    replica_of,
)
from topologies.blocks.devices import THICK_N, Family, scaled
from topologies.blocks.logic import inverter, nor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.bias import Bias
from topologies.channel.timer import SETTLING, SHORTING
from topologies.circuit import Circuit, Floating, Pin, Role
from topologies.register import TrimField

CORNER = TrimField("corner", 3, 0, "Its bits add 1, 5 and 32 steps to the lower corner")
#: The currents that those bits and `settling` add, over that of the bias cell.
_STEPS, _SETTLING_STEP = (1 / 64, 1 / 12, 1 / 2), 2
#: Units in series in each half of the resistor, as a rule and at most.
_LONG, _LONGEST = 4, 16
#: A thick-oxide replica needs this much of the supply above the nets that it follows, V.
_THICK_ROOM_V = 0.9
#: A net is at a reference's level if it is this near to it, V.
_SAME_LEVEL_V = 0.05
_ENABLED = CORNER.in_use()


def short_of(net: str) -> str:
    """The name of the switch that shorts a floating net."""
    return f"m{net}_short"


def reference_beside(core: Circuit, net: str) -> str | None:
    """The reference pin, if there is one, at the level that a net is expected to rest at."""
    volts = core.pins[net].value if net in core.pins else core.expected.get(net)
    references = {pin.name: pin.value or 0 for pin in core.pins_of(Role.REFERENCE)}
    for floating in core.floating:
        if floating.net == net and floating.to in references:
            return floating.to
    if volts is None:
        return None
    nearest = min(references, key=lambda name: abs(references[name] - volts), default=None)
    return nearest if nearest and abs(references[nearest] - volts) < _SAME_LEVEL_V else None


def add_switch(
    c: Circuit, family: Family, name: str, a: str, b: str, on: str, body: str, thick: bool = False
) -> None:
    """Add an NMOS switch whose body is on a net at the same level, so that it does not leak.

    It is `thick` if an artifact can take a net beyond a rail, as its gate then sees over vdd.
    Such a net may rest so low that the gate hardly turns it off, so a thick switch is also long.
    """
    switch = family.switch.replace(model=family.signal.n, w=0.42)
    switch = switch.replace(model=THICK_N, l=8) if thick else switch
    fet(c, name, switch, d=b, g=on, s=a, b=body, deep_well="vdd")


def add_shorts(bias: Bias, nets: Sequence[Floating], all_settled: Sequence[str]) -> None:
    """Short each net to where it returns. One that is settled twice has two switches."""
    for floating in nets:
        net, to, body = floating.net, floating.to, floating.beside or floating.to
        name = short_of(net) if all_settled.count(net) == 1 else f"m{net}_{to}"
        add_switch(bias.c, bias.family, name, net, to, SHORTING, body, floating.thick)


def add_biased_resistors(bias: Bias, paths: Sequence[tuple[Floating, Pin]]) -> None:
    """Short each net to the reference that it is paired with, and give it its resistor."""
    if not paths:
        return
    c, family = bias.c, bias.family
    # Resistors that end on one net share its replica, which is fed for the least of them.
    ends: dict[str, tuple[float, float]] = {}
    for floating, reference in paths:
        for end in (floating.beside or reference.name, floating.to):
            wanted = (floating.ohms or 0, reference.value or 0)
            ends[end] = min(ends.get(end, wanted), wanted)
    thick = family.volts - max(volts for _, volts in ends.values()) > _THICK_ROOM_V
    unit = Size(model=THICK_N if thick else family.n, w=1, l=4)
    feeds = {end: replica_amperes(ohms, _LONG) for end, (ohms, _) in ends.items()}
    with c.island():
        for end, source in _add_current(bias, feeds).items():
            add_feed(c, end, source)
    for end, (_, volts) in ends.items():
        add_replica(c, end, unit)
        c.expected[replica_of(end)] = volts
    for floating, reference in paths:
        net, beside = floating.net, floating.beside or reference.name
        near, enable = f"{net}_near", f"m{net}_enable"
        add_switch(c, family, short_of(net), net, reference.name, SHORTING, beside, floating.thick)
        add_switch(c, family, enable, net, near, _ENABLED, beside, floating.thick)
        c.match(short_of(net), enable, dummies=0)
        # Longer halves make up for a replica that is fed for a lesser resistor.
        longer = round((floating.ohms or 0) / max(ends[beside][0], ends[floating.to][0]))
        size = unit.replace(stack=min(_LONG * longer, _LONGEST))
        add_halves(c, net, size, near, beside, floating.to)
        c.expected |= dict.fromkeys((near, f"{net}_middle"), reference.value or 0)


def add_corner_steps(bias: Bias) -> None:
    """Let the bits of `corner` draw their currents from the diode that feeds the replicas."""
    for bit, step in enumerate(_STEPS):
        bias.sink(f"mcorner{bit}", CORNER_BIAS, step * bias.amperes, CORNER.net(bit))


def _add_current(bias: Bias, feeds: Mapping[str, float]) -> dict[str, Size]:
    """Add that diode. Gives the source that takes each of these currents from it at step one."""
    c, family = bias.c, bias.family
    unit = Size(model=family.p, w=1, l=2)
    ratios = {net: bias.amperes * _STEPS[0] / amperes for net, amperes in feeds.items()}
    fingers = min(math.ceil(math.sqrt(max(ratios.values()))) + 3, 32)
    fet(c, f"m{CORNER_BIAS}", unit.times(fingers), d=CORNER_BIAS, g=CORNER_BIAS, s="vdd")
    add_corner_steps(bias)
    bias.sink(f"mcorner{len(_STEPS)}", CORNER_BIAS, _SETTLING_STEP * bias.amperes, SETTLING)
    nor(c, family, f"{_ENABLED}_b", [*map(CORNER.net, range(CORNER.width)), SETTLING])
    inverter(c, family, _ENABLED, f"{_ENABLED}_b")
    c.expected[CORNER_BIAS] = family.volts - family.p_v / 2
    return {net: scaled(unit, fingers / ratio) for net, ratio in ratios.items()}
