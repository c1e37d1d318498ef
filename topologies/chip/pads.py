"""ESD protection round a circuit: a port for each signal pin, and clamps between the rails."""

from collections.abc import Mapping
from dataclasses import replace

from pdk_cells.common.errors import InputError
from pdk_cells.parts.esd import (
    ESD,
    LARGE_SERIES_OHMS,
    SERIES_OHMS,
    THIN_SERIES_OHMS,
    Clamp,
    Port,
    inner_net,
)
from pdk_cells.parts.primitives import Fet
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Oxide
from topologies.blocks.devices import THICK_N, THICK_P, resistor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.assembly import GUARD
from topologies.chip.chip import Chip, Macro
from topologies.circuit import Circuit, Guard, Role

#: The fewest clamps for thick oxide and for thin, and the most pins that one of them serves.
_THICK_CLAMPS, _THIN_CLAMPS, _PINS_PER_CLAMP = 2, 7, 8


def with_pads(amplifier: Circuit) -> Circuit:
    """The amplifier with ESD protection, and a bond pad on each pin."""
    return replace(protected(amplifier), pads=True)


def protected(circuit: Circuit) -> Chip:
    """The circuit with ESD protection, unless it is a chip, which has that already."""
    if isinstance(circuit, Chip):
        return circuit
    followers = {}
    for net, guard in ((net, it) for net, it in circuit.guards.items() if net in circuit.pins):
        if (
            by := GUARD if GUARD in circuit.pins else guard.by
        ) in circuit.pins.keys() - circuit.rails:
            followers[net] = by
    macro = Macro(circuit, "", {net: net for net in circuit.pins})
    chip = chip_of(Circuit(circuit.name, dict(circuit.pins)), [macro], followers)
    chip.register = circuit.register
    return chip


def chip_of(outside: Circuit, macros: list[Macro], followers: Mapping[str, str]) -> Chip:
    """Some macros behind the protected pins of `outside`. `followers` bootstrap their inputs."""
    supplies, grounds = outside.pins_of(Role.SUPPLY), outside.pins_of(Role.GROUND)
    if len(supplies) != 1 or len(grounds) != 1:
        raise InputError(
            f"{outside.name} needs one supply pin and one ground pin for ESD protection"
        )
    c, vdd, vss = Chip(outside.name, dict(outside.pins)), supplies[0].name, grounds[0].name
    inner = {net: inner_net(net) for net in c.pins if net not in c.rails}
    for it in macros:
        if taken := [
            net
            for net in map(it.net, it.circuit.nets)
            if net.startswith(ESD) or net in inner.values()
        ]:
            raise InputError(f"{c.name}: its ESD protection itself uses the name {taken[0]}")
        nets = {pin: inner.get(net, net) for pin, net in it.nets.items()}
        c.macros.append(c.placed(it.circuit, it.name, nets))
    if len({*followers.values()}) < len(followers):
        raise InputError(f"{c.name}: each guarded pin needs a guard pin of its own for its diodes")
    thin = any(isinstance(it, Fet) and is_a(it.model, Oxide.THIN) for it in c.parts.values())
    for net in inner:
        guarded = net in (*followers, *followers.values())
        ohms = (LARGE_SERIES_OHMS if guarded else THIN_SERIES_OHMS) if thin else SERIES_OHMS
        _add_port(c, Port(net, vdd, vss, followers.get(net), ohms=ohms))
    driver = _clamp_driver(f"{c.name}_clamp_driver", supplies[0].value or 0)
    count = (_THIN_CLAMPS if thin else _THICK_CLAMPS) * max(
        round(len(inner) / 2 / _PINS_PER_CLAMP), 1
    )
    for clamp in (Clamp(f"{ESD}clamp{i}", vdd, vss) for i in range(count)):
        nets = {"gate": clamp.gate, "vdd": vdd, "vss": vss}
        c.clamps.append((clamp, c.placed(driver, clamp.name, nets)))
    return c


def _add_port(c: Chip, port: Port) -> None:
    pin, inner = c.pins[port.net], inner_net(port.net)
    if (guard := c.guards.get(inner)) and (port.follower or guard.by == port.ground):
        port = replace(port, shield=port.follower or port.ground)
        c.guard(port.net, str(port.shield), drawn=guard.drawn)
        c.guards[inner] = Guard(inner, guard.by, guard.drawn, beyond=port.follower)
    for part in port.parts:
        c.add(part)
    if inner in c.expected:
        c.expected[port.net] = c.expected[inner]
    elif pin.value is not None and pin.role not in (Role.BIAS, Role.CLOCK):
        c.expected[inner] = pin.value
    c.ports.append(port)


def _clamp_driver(name: str, volts: float) -> Circuit:
    """An inverter whose input follows the supply about two microseconds late."""
    c = Circuit(name)
    c.pin("gate")
    c.pin("vdd", Role.SUPPLY, volts)
    c.pin("vss", Role.GROUND)
    resistor(c, "rlate", "vdd", "late", 2e6, 100e3)
    fet(c, "clate", Size(model=THICK_N, w=20, l=16, nf=1), d="vss", g="late", s="vss")
    fet(c, "mup", Size(model=THICK_P, w=240, l=0.5, nf=24), d="gate", g="late", s="vdd")
    fet(c, "mdown", Size(model=THICK_N, w=8, l=0.5, nf=2), d="gate", g="late", s="vss")
    c.expected = {"late": volts, "gate": 0}
    return c
