"""A core with the blocks round it that every standalone channel has."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from topologies.blocks.devices import Family
from topologies.channel.bias import BIAS, Bias, add_cell, add_copy, add_core_current, bias_for
from topologies.channel.buffers import FILTER_F, Buffer, add_buffers, add_reference
from topologies.channel.serial import add_logic_pins, add_register
from topologies.channel.settling import CORNER
from topologies.channel.timer import POWER_ON, SETTLING, SHORTING, add_timers
from topologies.circuit import Circuit, Role
from topologies.register import Register, TrimField

GUARD = "guard"
OUTPUTS = (Role.OUTPUT, Role.OUTPUT_N)


def inner(pin: str) -> str:
    """What the core's own output is called, behind the buffer that has taken its pin."""
    return f"core_{pin}"


@dataclass(frozen=True)
class Needs:
    """What one core asks of the shared blocks."""

    buffer: Buffer
    #: How long its floating nets are shorted, and how long they then settle, s.
    shorting_s: float
    settling_s: float
    #: Whether its reference should follow the supply.
    ratiometric: bool
    #: Whether it is a follower, which gets a second buffer for a lead's shield.
    follower: bool = False
    trims: Sequence[TrimField] = ()
    #: Where the outputs of a core that has no `vref` rest, V.
    level_v: float = 0
    #: The reference's filter, with which a few femtofarads divide the supply's ripple, F.
    filter_f: float = FILTER_F

    def volts(self, core: Circuit) -> float:
        """The level at which the signal rests."""
        return self.level_v or core.pins["vref"].value or 0


#: Puts the blocks round a core: all of them, or those that a channel of a chip has to itself.
Surround = Callable[[Circuit, Needs], Bias]


def around(core: Circuit, needs: Needs, *, shared: bool = False) -> Bias:
    """The channel so far, as its bias cell holds it. What only this core needs is still to add.

    Where they are `shared`, the bias cell, the timers and the reference are left out.
    """
    c, pins, volts = Circuit(core.name), core.pins, needs.volts(core)
    for pin in (pin for pin in pins.values() if pin.role not in (Role.BIAS, Role.REFERENCE)):
        c.pin(pin.name, pin.role, pin.value)
    outputs = {pin.name: inner(pin.name) for pin in core.pins_of(*OUTPUTS)}
    # Two inputs leave along the core's axis, which must then be the whole layout's.
    with c.island() if needs.follower else nullcontext():
        c.include(core, "", **{name: outputs.get(name, name) for name in pins})
    c.amplified += [] if needs.follower else outputs.values()
    add_logic_pins(c)
    bias = bias_of(c, core)
    with c.island():
        (add_copy if shared else add_cell)(bias)
        add_core_current(bias, abs(pins["ibias"].value or 0))
        if not shared:
            add_timers(bias, needs.shorting_s, needs.settling_s)
    c.expected = dict.fromkeys((POWER_ON, SHORTING, SETTLING), 0.0) | c.expected
    with c.island():
        add_register(c, bias.family, Register((*needs.trims, BIAS, CORNER)), POWER_ON)
    if needs.follower:
        c.pin(GUARD)
        outputs[GUARD] = next(iter(outputs.values()))
    finger_a = add_buffers(bias, needs.buffer, dict(reversed(outputs.items())), volts)
    if "vref" in pins and not shared:
        with c.island():
            add_reference(
                bias, finger_a, volts, ratiometric=needs.ratiometric, filter_f=needs.filter_f
            )
    if core.pins_of(Role.OUTPUT_N):
        c.mirror_nets(*reversed(outputs))
    c.most_a = core.most_a and max(core.most_a, needs.buffer.amperes)
    return bias


def bias_of(c: Circuit, core: Circuit) -> Bias:
    """The bias cell that suits a core's supply and current, to be added to `c`."""
    family = Family.of(core.pins["vdd"].value or 0)
    return bias_for(c, family, abs(core.pins["ibias"].value or 0))
