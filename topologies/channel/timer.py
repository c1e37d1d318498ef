"""The timers that reset the register at power-up, and then step through fast settling."""

from collections.abc import Sequence

from topologies.blocks.devices import MOST_PLATE_V, THICK_N, rests, scaled
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.bias import FINGERS, RISE, Bias
from topologies.register import SETTLE

#: High until the supply has risen; then while nets are shorted; and until they have settled.
POWER_ON, SHORTING, SETTLING = "power_on", "shorting", "settling"
_POWER_ON_S, _LARGEST_F, _SLOW_FINGERS, _LOAD_FINGERS = 1e-3, 6e-12, 16, 4


def add_timers(bias: Bias, shorting_s: float, settling_s: float) -> None:
    """Add the three timers, each of which starts when the one before it ends."""
    c, family = bias.c, bias.family
    unit = Size(model=family.p, w=1, l=1)
    bias.rail("slow_bias", unit.times(_SLOW_FINGERS), bias.amperes / FINGERS, family.p_v)
    _add_timer(bias, unit, POWER_ON, _POWER_ON_S, [])
    _add_timer(bias, unit, SHORTING, shorting_s, [POWER_ON, SETTLE])
    _add_timer(bias, unit, SETTLING, settling_s, [SHORTING])
    fet(c, "mpower_on_wait", RISE.times(32), d=f"{POWER_ON}_ramp", g="rising", s="vss")


def _add_timer(bias: Bias, unit: Size, net: str, seconds: float, resets: Sequence[str]) -> None:
    """A capacitor charges until it turns an NMOS on, which ends the pulse on `net`."""
    c, family, ramp, sensed = bias.c, bias.family, f"{net}_ramp", f"{net}_sensed"
    farads = seconds * bias.amperes / FINGERS / _SLOW_FINGERS / family.n_v
    source = scaled(unit, min(_LARGEST_F / farads, 1))
    fet(c, f"m{net}_charge", source, d=ramp, g="slow_bias", s="vdd")
    c.capacitor(f"c{net}", ramp, "vss", farads / source.stack)
    # Of thick oxide, and long under a weak source, to leak little of what charges the capacitor.
    switch = family.switch.replace(model=THICK_N, l=2 if source.stack > 2 else family.switch.l)
    for reset in resets:
        fet(c, f"m{net}_{reset}", switch, d=ramp, g=reset, s="vss")
    fet(c, f"m{net}_sense", family.switch, d=sensed, g=ramp, s="vss")
    # A second one joins in as the pulse ends, so that the slow ramp gives one clean edge.
    fet(c, f"m{net}_snap", family.switch.times(2), d=f"{net}_held", g=ramp, s="vss")
    fet(c, f"m{net}_hold", family.switch, d=sensed, g=f"{net}_b", s=f"{net}_held")
    rests(c, family, f"{net}_held", 0)
    fet(c, f"m{net}_load", unit.times(_LOAD_FINGERS), d=sensed, g="slow_bias", s="vdd")
    if family.volts > MOST_PLATE_V:  # two diodes end the ramp
        for gate, below in ((ramp, f"{net}_clamp"), (f"{net}_clamp", "vss")):
            fet(c, f"m{gate}_diode", family.switch.replace(w=0.42, l=8), d=gate, g=gate, s=below)
        c.expected |= {ramp: 2.1 * family.n_v, f"{net}_clamp": family.n_v}
    rests(c, family, ramp, None if family.volts > MOST_PLATE_V else 1)
    rests(c, family, sensed, 0)
    # These two are no standard cells, since the first one's input is slow and weakly driven.
    for out, gate, level in ((f"{net}_b", sensed, 1), (net, f"{net}_b", 0)):
        fet(c, f"m{out}_n", family.switch, d=out, g=gate, s="vss")
        fet(c, f"m{out}_p", family.pull_up.replace(w=2), d=out, g=gate, s="vdd")
        rests(c, family, out, level)
