"""ESD protection round a circuit: a port for each signal pin, and clamps between the rails."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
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
from topologies.circuit import Circuit, Guard, Instance, Pin, Protection, Role

#: The fewest clamps for thick oxide and for thin, and the most pins that one of them serves.
_THICK_CLAMPS, _THIN_CLAMPS, _PINS_PER_CLAMP = 2, 7, 8


def protected(
    circuit: Circuit, *, pads: bool = False, guard_pins: Mapping[str, str] | None = None
) -> Circuit:
    """A chip: the circuit behind ESD protection on every pin, with clamps between its rails.

    Args:
        circuit: It has one supply pin and one ground pin. If it is made of instances alone, those
            are its blocks, each behind its inputs' pins. Any other circuit is one block.
        pads: Bring each pin out to a bond pad, in a ring on four sides with a seal ring round it.
        guard_pins: For a guarded input, the pin that its diodes go to in place of the rails, so
            that they hardly leak or load it. By default that is the pin of its guard.

    Example:
        >>> from neuroamp import Circuit, circuit_of, load_design
        >>> amplifier = circuit_of(load_design("lcn"))
        >>> pair = Circuit("pair")
        >>> shared = {pin: pin for pin in ("vref", "vdd", "vss")}
        >>> for side in ("left", "right"):
        ...     own = {pin: f"{pin}_{side}" for pin in ("vin", "vout", "ibias")}
        ...     _ = pair.place(amplifier, side, shared | own)
        ...     pair.expose(*own.values())
        >>> pair.expose(*shared)
        >>> protected(pair, pads=True).all_guards["vin_left"].by
        'vout_left'
    """
    if circuit.protection:
        return replace(circuit, pads=pads or circuit.pads)
    supplies, grounds = circuit.pins_of(Role.SUPPLY), circuit.pins_of(Role.GROUND)
    if len(supplies) != 1 or len(grounds) != 1:
        raise InputError(
            f"{circuit.name} needs one supply pin and one ground pin for ESD protection"
        )
    chip, blocks = Circuit(circuit.name, dict(circuit.pins), pads=pads), _blocks(circuit)
    inner = {net: inner_net(net) for net in chip.pins if net not in chip.rails}
    for net in circuit.nets:
        if net.startswith(ESD) or net in inner.values():
            raise InputError(f"{chip.name}: its ESD protection itself uses the name {net}")
    for block in blocks:
        nets = {pin: inner.get(net, net) for pin, net in block.nets.items()}
        chip.place(block.subcircuit, block.name, nets, channel=block.channel)
    if blocks is circuit.instances:
        chip.expected = {inner.get(net, net): volts for net, volts in circuit.expected.items()}
    followers = _guard_pins(blocks, inner) if guard_pins is None else guard_pins
    for net in (*followers, *followers.values()):
        if net not in inner:
            raise unknown("signal pin", net, inner)
    if len({*followers.values()}) < len(followers):
        raise InputError(
            f"{chip.name}: each guarded pin needs a guard pin of its own for its diodes"
        )

    vdd, vss, thin = supplies[0].name, grounds[0].name, _has_thin_oxide(circuit)
    ports, guards, expected = [], chip.all_guards, chip.all_expected
    for net in inner:
        guarded = net in (*followers, *followers.values())
        ohms = (LARGE_SERIES_OHMS if guarded else THIN_SERIES_OHMS) if thin else SERIES_OHMS
        port = Port(net, vdd, vss, followers.get(net), ohms=ohms)
        ports.append(_shielded(chip, port, guards.get(inner[net])))
        _rest(chip, chip.pins[net], expected.get(inner[net]))
    driver = _clamp_driver(f"{chip.name}_clamp_driver", supplies[0].value or 0)
    groups = max(round(len(inner) / 2 / _PINS_PER_CLAMP), 1)
    clamps = []
    for i in range(groups * (_THIN_CLAMPS if thin else _THICK_CLAMPS)):
        clamp = Clamp(f"{ESD}clamp{i}", vdd, vss)
        nets = {"gate": clamp.gate, "vdd": vdd, "vss": vss}
        clamps.append((clamp, Instance(driver, clamp.name, nets)))
    chip.protection = Protection(tuple(ports), tuple(clamps))
    return chip


def _blocks(circuit: Circuit) -> list[Instance]:
    """What stands behind the chip's pins."""
    own = circuit.parts or circuit.guards or circuit.grid or circuit.lead_um
    if own or not circuit.instances:
        return [Instance(circuit, "", {net: net for net in circuit.pins})]
    return circuit.instances


def _guard_pins(blocks: Iterable[Instance], signals: Collection[str]) -> dict[str, str]:
    """Each guarded pin whose guard is a signal pin too. A channel buffers its own as `guard`."""
    found = {}
    for block in blocks:
        pins = block.subcircuit.pins
        for guard in block.subcircuit.all_guards.values():
            net, by = block.net(guard.net), block.net(GUARD if GUARD in pins else guard.by)
            if net in signals and by in signals:
                found[net] = by
    return found


def _has_thin_oxide(circuit: Circuit) -> bool:
    fets = (part for part in circuit.parts.values() if isinstance(part, Fet))
    own = any(is_a(part.model, Oxide.THIN) for part in fets)
    return own or any(map(_has_thin_oxide, circuit.subcircuits.values()))


def _shielded(chip: Circuit, port: Port, guard: Guard | None) -> Port:
    """The port, with the shield of the net behind it carried on round the pin where it can be."""
    if not guard or not (port.follower or guard.by == port.ground):
        return port
    shield = port.follower or port.ground
    chip.guard(port.net, shield, drawn=guard.drawn)
    chip.guards[guard.net] = replace(guard, beyond=port.follower)
    return replace(port, shield=shield)


def _rest(chip: Circuit, pin: Pin, inner_v: float | None) -> None:
    """Both ends of a pin's resistor rest at one level."""
    if inner_v is not None:
        chip.expected[pin.name] = inner_v
    elif pin.value is not None and pin.role not in (Role.BIAS, Role.CLOCK):
        chip.expected[inner_net(pin.name)] = pin.value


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
