"""Reading a core: whether it can be a channel, and what it needs that it has not said."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.parts.primitives import Capacitor, Fet, PseudoResistor
from topologies.blocks.biased_resistor import INPUT_OHMS
from topologies.blocks.devices import Family
from topologies.channel.assembly import INPUTS, OUTPUTS, Needs
from topologies.channel.bias import check_current
from topologies.channel.buffers import Buffer, check_level
from topologies.channel.declaration import Channel
from topologies.channel.settling import reference_beside
from topologies.circuit import Circuit, Floating, Role

#: The fewest and the most pins of each role that a core may have.
_PIN_COUNTS = {
    Role.SUPPLY: (1, 1),
    Role.GROUND: (1, 1),
    Role.INPUT: (1, 1),
    Role.INPUT_N: (0, 1),
    Role.OUTPUT: (1, 1),
    Role.OUTPUT_N: (0, 1),
}
_LEAST_SUPPLY_V, _MOST_SUPPLY_V = 1.0, 5.5
#: The range of the time for which nets are shorted, and the least for which they settle, s.
_SHORTING_S, _LEAST_SETTLING_S = (8e-3, 80e-3), 20e-3
#: The filter of a reference that a lone output follows, and that of any other, F.
_FOLLOWED_FILTER_F, _FILTER_F = 12e-12, 3e-12
#: The lower corner that a found summing node's resistor gives at its first step, Hz.
_FIRST_CORNER_HZ = 5


def prepared(circuit: Circuit, channel: Channel) -> Circuit:
    """The circuit as a core: checked, on `vdd` and `vss`, and with all its floating nets named."""
    _check_pins(circuit)
    circuit = circuit.flattened()
    if channel.floating is None:
        floating = [*circuit.floating, *_found_floating(circuit)]
    else:
        floating = list(channel.floating)
    core = replace(circuit, floating=floating)
    _check_floating(core)
    rails = rail_names(core)
    for old, new in rails.items():
        if new in core.nets and new not in rails:
            raise _refusal(core, f"its rail {old} becomes {new}, so rename its net {new}")
    return renamed(core, "", rails)


def rail_names(circuit: Circuit) -> dict[str, str]:
    """What a channel calls a circuit's supply and its ground."""
    names = {Role.SUPPLY: "vdd", Role.GROUND: "vss"}
    return {pin.name: names[pin.role] for pin in circuit.pins_of(*names)}


def renamed(circuit: Circuit, prefix: str, pins: Mapping[str, str]) -> Circuit:
    """A circuit with some pins renamed, and with a prefix on its parts and its inner nets."""
    if not prefix and all(old == new for old, new in pins.items()):
        return circuit
    c = Circuit(circuit.name, most_a=circuit.most_a)
    names = {name: pins.get(name, name) for name in circuit.pins}
    for pin in circuit.pins.values():
        c.pin(names[pin.name], pin.role, pin.value)
    c.include(circuit, prefix, **names)
    del c.inclusions[0]  # it is no part of itself
    return c


def needs_of(core: Circuit, channel: Channel, params: Params, *, ratiometric: bool) -> Needs:
    """What a channel says, and for the rest what its core shows. `ratiometric` is the default."""
    family, level_v = Family.of(core.pins["vdd"].value or 0), _level_v(core, channel)
    buffer = channel.buffer(params) if channel.buffer else Buffer.suited(family, channel.buffer_a)
    try:
        check_level("its outputs", level_v, family, buffer.pair.model)
        for pin in core.pins_of(Role.REFERENCE):
            check_level(pin.name, pin.value or 0, family, family.signal.source)
        for pin in core.pins_of(Role.BIAS):
            check_current(pin.name, pin.value or 0)
    except InputError as error:
        raise _refusal(core, str(error)) from None
    follower = _is_follower(core, channel)
    followed = not follower and not core.pins_of(Role.OUTPUT_N)
    shorting_s = channel.shorting_s or _shorting_s(core)
    return Needs(
        buffer=buffer,
        shorting_s=shorting_s,
        settling_s=channel.settling_s or max(shorting_s, _LEAST_SETTLING_S),
        ratiometric=ratiometric if channel.ratiometric is None else channel.ratiometric,
        follower=follower,
        trims=tuple(channel.trims(params)) if channel.trims else (),
        level_v=level_v,
        filter_f=channel.filter_f or (_FOLLOWED_FILTER_F if followed else _FILTER_F),
    )


def _refusal(core: Circuit, reason: str) -> InputError:
    return InputError(f"{core.name} can't be a channel: {reason}")


def _check_pins(core: Circuit) -> None:
    if core.register:
        raise _refusal(core, "it has a trim register, and so is one already")
    if core.protection:
        raise _refusal(core, "it has ESD protection; ask for that with esd = true instead")
    if names := sorted(core.pins.keys() & {"self", "other", "prefix"}):
        raise _refusal(core, f"`include` can't connect a pin named {names[0]}; choose another name")
    for role, (fewest, most) in _PIN_COUNTS.items():
        names = [pin.name for pin in core.pins_of(role)]
        if not fewest <= len(names) <= most:
            wanted = "needs one pin" if fewest else "may have one pin"
            has = ", ".join(names) or "none"
            raise _refusal(core, f"it {wanted} of Role.{role.name}, and has {has}")
    for pin in core.pins_of(Role.SUPPLY, Role.REFERENCE, Role.BIAS):
        if not pin.value:
            unit = "amperes" if pin.role == Role.BIAS else "volts"
            raise _refusal(core, f"give its pin {pin.name} a value other than 0, in {unit}")
    (supply,) = core.pins_of(Role.SUPPLY)
    if not _LEAST_SUPPLY_V <= (supply.value or 0) <= _MOST_SUPPLY_V:
        able = f"the bias cell works from {_LEAST_SUPPLY_V:g} to {_MOST_SUPPLY_V:g} V"
        raise _refusal(core, f"{supply.name} is {supply.value:g} V, and {able}")


def _check_floating(core: Circuit) -> None:
    nets, seen = set(core.nets), set()
    for floating in core.floating:
        for net in (floating.net, floating.to, floating.beside):
            if net is not None and net not in nets:
                raise _refusal(
                    core, f"it has no net {net}, which is named to settle {floating.net}"
                )
        if floating.net == floating.to or (floating.net, floating.to) in seen:
            raise _refusal(core, f"{floating.net} is settled to {floating.to} twice, or to itself")
        seen.add((floating.net, floating.to))
        if floating.ohms is None:
            continue
        if not 1e8 <= floating.ohms <= 1e15:
            raise _refusal(core, f"{floating.net}: ohms = {floating.ohms:g} must be 1e8 to 1e15")
        if not reference_beside(core, floating.net):
            raise _refusal(
                core,
                f"{floating.net} has a resistor, so it is first shorted to a reference, but no "
                "reference pin is at the level that is expected of it; leave out its ohms",
            )


def _level_v(core: Circuit, channel: Channel) -> float:
    levels = [channel.level_v]
    levels += [core.expected.get(pin.name) for pin in core.pins_of(*OUTPUTS)]
    levels += [pin.value for pin in core.pins_of(Role.REFERENCE)]
    for level in levels:
        if level is not None:
            return level
    raise _refusal(core, "say where its outputs rest, with Channel(level_v=...)")


def _is_follower(core: Circuit, channel: Channel) -> bool:
    inputs, outputs = core.pins_of(*INPUTS), core.pins_of(*OUTPUTS)
    single = len(inputs) == len(outputs) == 1
    if channel.follower is None:
        guard = core.guards.get(inputs[0].name)
        return single and guard is not None and guard.by == outputs[0].name
    if channel.follower and not single:
        raise _refusal(core, "a follower has one input and one output; leave out follower=True")
    return channel.follower


def _shorting_s(core: Circuit) -> float:
    shortest, longest = _SHORTING_S
    currents = [abs(pin.value or 0) for pin in core.pins_of(Role.BIAS)]
    if not currents:
        return longest
    farads = sum(part.farads for part in core.parts.values() if isinstance(part, Capacitor))
    seconds = 2 * farads * (core.pins["vdd"].value or 0) / min(currents)
    return min(max(seconds, shortest), longest)


def _found_floating(core: Circuit) -> list[Floating]:
    """The gates that only pseudo-resistors hold, and that the circuit has not named."""
    undriven, named = core.high_impedance_nets, {floating.net for floating in core.floating}
    gates = {part.g for part in core.parts.values() if isinstance(part, Fet)}
    return [
        Floating(net, end, _first_step_ohms(core, net, ends))
        for net in undriven
        if net in gates and net not in named
        for ends in [_returns_of(core, net, set(undriven))]
        for end in ends
    ]


def _returns_of(core: Circuit, net: str, undriven: set[str]) -> list[str]:
    """The driven nets that a net's pseudo-resistors lead to."""
    resistors = [part for part in core.parts.values() if isinstance(part, PseudoResistor)]
    reached = [net]
    for here in reached:
        for resistor in resistors:
            if here in undriven and here in (resistor.a, resistor.b):
                reached += [end for end in (resistor.a, resistor.b) if end not in reached]
    return [end for end in reached if end not in undriven]


def _first_step_ohms(core: Circuit, net: str, ends: list[str]) -> float | None:
    """The resistor of an input or a summing node. Any other net is only shorted."""
    reference = reference_beside(core, net)
    if not reference or len(ends) > 1:
        return None
    if net in core.pins:
        return INPUT_OHMS if ends == [reference] else None
    plates = [part for part in core.parts.values() if isinstance(part, Capacitor)]
    plates = [plate for plate in plates if net in (plate.top, plate.bottom)]
    across = [plate for plate in plates if ends[0] in (plate.top, plate.bottom)]
    guard = core.guards.get(net)
    if not plates or (guard and guard.by not in core.rails):  # which follows the signal
        return None
    return 1 / (2 * math.pi * _FIRST_CORNER_HZ * sum(plate.farads for plate in across or plates))
