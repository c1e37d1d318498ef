"""A core with the blocks round it that every standalone channel has."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from topologies.blocks.devices import Family
from topologies.channel.bias import (
    BIAS,
    NOMINAL_A,
    Bias,
    add_cell,
    add_copy,
    add_core_currents,
    bias_for,
)
from topologies.channel.buffers import Buffer, add_buffers, add_reference
from topologies.channel.serial import add_logic_pins, add_register
from topologies.channel.settling import (
    CORNER,
    add_biased_resistors,
    add_shorts,
    reference_beside,
    short_of,
)
from topologies.channel.timer import POWER_ON, SETTLING, SHORTING, add_timers
from topologies.circuit import Circuit, Role
from topologies.register import Register, TrimField

GUARD = "guard"
INPUTS, OUTPUTS = (Role.INPUT, Role.INPUT_N), (Role.OUTPUT, Role.OUTPUT_N)


def inner(pin: str) -> str:
    """What the core's own output is called, behind the buffer that has taken its pin."""
    return f"core_{pin}"


@dataclass(frozen=True)
class Needs:
    """What one core asks of the shared blocks, all worked out. `Channel` says what each means."""

    buffer: Buffer
    shorting_s: float
    settling_s: float
    ratiometric: bool
    follower: bool
    trims: Sequence[TrimField]
    level_v: float
    filter_f: float


#: Puts the blocks round a core: all of them, or those that a channel of a chip has to itself.
Surround = Callable[[Circuit, Needs], Bias]


def around(core: Circuit, needs: Needs, *, shared: bool = False) -> Bias:
    """The channel so far, as its bias cell holds it. Its floating nets are still to settle.

    Where they are `shared`, the bias cell, the timers and the references are left out.
    """
    c = Circuit(core.name)
    for pin in core.pins.values():
        if pin.role not in (Role.BIAS, Role.REFERENCE):
            c.pin(pin.name, pin.role, pin.value)
    outputs = {pin.name: inner(pin.name) for pin in core.pins_of(*OUTPUTS)}
    # Two inputs leave along the core's axis, which must then be the whole layout's.
    with c.island() if needs.follower else nullcontext():
        c.include(core, "", **{name: outputs.get(name, name) for name in core.pins})
    c.floating.clear()
    if not needs.follower:
        c.amplified += outputs.values()
    add_logic_pins(c)
    bias = bias_of(c, core)
    currents = {pin.name: pin.value or 0 for pin in core.pins_of(Role.BIAS)}
    with c.island():
        (add_copy if shared else add_cell)(bias)
        add_core_currents(bias, currents)
        if not shared:
            add_timers(bias, needs.shorting_s, needs.settling_s)
    c.expected = dict.fromkeys((POWER_ON, SHORTING, SETTLING), 0.0) | c.expected
    bias_field = BIAS if currents else replace(BIAS, meaning="Unused: the core has no bias pin")
    add_register(c, bias.family, Register((*needs.trims, bias_field, CORNER)), POWER_ON)
    if needs.follower:
        c.pin(GUARD)
        outputs[GUARD] = next(iter(outputs.values()))
    finger_a = add_buffers(bias, needs.buffer, dict(reversed(outputs.items())), needs.level_v)
    if not shared:
        add_references(bias, finger_a, core, needs)
    if core.pins_of(Role.OUTPUT_N):
        c.mirror_nets(*reversed(outputs))
    c.most_a = core.most_a and max(core.most_a, needs.buffer.amperes)
    return bias


def bias_of(c: Circuit, core: Circuit) -> Bias:
    """The bias cell that suits a core's supply and its least current, to be added to `c`."""
    currents = [abs(pin.value or 0) for pin in core.pins_of(Role.BIAS)]
    return bias_for(c, Family.of(core.pins["vdd"].value or 0), min(currents, default=NOMINAL_A))


def add_references(
    bias: Bias, finger_a: float, core: Circuit, needs: Needs, strength: int = 1
) -> None:
    """Make the voltage of each of a core's reference pins."""
    for index, pin in enumerate(core.pins_of(Role.REFERENCE)):
        with bias.c.island():
            add_reference(
                bias,
                finger_a,
                pin,
                prefix=f"{pin.name}_" if index else "",
                ratiometric=needs.ratiometric,
                strength=strength,
                filter_f=needs.filter_f,
            )


def add_settling(bias: Bias, core: Circuit, needs: Needs) -> None:
    """Settle a core's floating nets. Where they name an output, they get its buffered copy."""
    c, paths, switches = bias.c, [], []
    guard_pins = {pin.name: GUARD for pin in core.pins_of(Role.OUTPUT) if needs.follower}
    for floating in core.floating:
        reference = reference_beside(core, floating.net) if floating.ohms else None
        guard = core.guards.get(floating.net)
        driven_guard = guard.by if guard and guard.by not in core.rails else None
        beside = floating.beside or driven_guard or reference or floating.to
        floating = replace(floating, beside=guard_pins.get(beside, beside))
        if reference:
            paths.append((floating, core.pins[reference]))
        else:
            switches.append(floating)
    add_biased_resistors(bias, paths)
    add_shorts(bias, switches, [floating.net for floating in core.floating])
    for left, right in core.mirrored_nets:
        shorts = short_of(left), short_of(right)
        settled = {left, right} <= {floating.net for floating in core.floating}
        if settled and left != right and all(name in c.parts for name in shorts):
            c.mirror(*shorts)
    _keep_with_their_nets(c, core)


def _keep_with_their_nets(c: Circuit, core: Circuit) -> None:
    """Place what was added to a floating net with the included amplifier that holds that net."""
    for net in dict.fromkeys(floating.net for floating in core.floating):
        own = {name for name, part in core.parts.items() if net in part.nets}
        added = [name for name, part in c.parts.items() if net in part.nets and name not in own]
        for index, inclusion in enumerate(c.inclusions):
            if own <= set(inclusion.parts):
                c.inclusions[index] = replace(inclusion, parts=(*inclusion.parts, *added))
