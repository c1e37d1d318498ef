"""A recording chip: channels that share a bias, a reference, a serial chain and one output."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pdk_cells.common.errors import InputError
from pdk_cells.parts.esd import inner_net
from topologies.blocks.logic import inverter
from topologies.channel.assembly import (
    GUARD,
    INPUTS,
    OUTPUTS,
    Needs,
    Surround,
    add_references,
    around,
    bias_of,
)
from topologies.channel.bias import Bias, add_cell
from topologies.channel.buffers import add_buffers
from topologies.channel.timer import POWER_ON, SETTLING, SHORTING, add_timers
from topologies.chip.multiplexer import ZTEST, add_impedance_test, add_selector, test_field
from topologies.chip.pads import protected
from topologies.circuit import Circuit, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD

#: The most that may share the one bias cell, the reference and the multiplexer's line.
MOST_CHANNELS = 64
#: The channels meet on a reference, so its buffer is this many times stronger than a lone one's.
_REFERENCE_STRENGTH = 6
#: The nets of a channel that follow its `sdi` while the clock rests.
FIRST_LATCH = ("sdi_b", "bit0_m", "bit0_mb")


def address_pins(channels: int) -> list[str]:
    """The pins that choose a channel, from the lowest bit."""
    return [f"sel[{bit}]" for bit in range(max((channels - 1).bit_length(), 1))]


def _inverted(bit: int) -> str:
    """The net on which the hub gives a bit of the address, inverted."""
    return f"sel{bit}_b"


def link(channel: int) -> str:
    """The net on which a channel passes the serial word on, to the one before it."""
    return f"link{channel}"


def is_recording_chip(circuit: Circuit) -> bool:
    """Whether a circuit's channels share a serial chain and a multiplexer, as those built here."""
    wiring = {link(1), address_pins(2)[0]}
    return bool(circuit.channels and circuit.protection) and wiring <= circuit.terminals


def running_nets(chip: Circuit) -> set[str]:
    """The nets outside a chip's blocks that switch while it records: clocks and the address."""
    pins = {pin.name for pin in chip.pins_of(Role.CLOCK)}
    address = address_pins(len(chip.channels)) if is_recording_chip(chip) else []
    inverted = map(_inverted, range(len(address)))
    return {*pins, *address, *map(inner_net, (*pins, *address)), *inverted}


def switching_nets(chip: Circuit) -> set[str]:
    """Those, and the nets of its logic and its serial port."""
    serial = (SETTLE, SCLK, SDI, SLOAD, SDO) if chip.register else ()
    return {*running_nets(chip), *chip.all_logic, *serial, *map(inner_net, serial)}


def recording_chip(name: str, build: Callable[[Surround], Circuit], channels: int) -> Circuit:
    """A chip of so many channels. `build` makes one, given what surrounds its core."""
    if channels > MOST_CHANNELS:
        raise InputError(f"channels = {channels}: a standalone chip has at most {MOST_CHANNELS}")
    address, made = address_pins(channels), []

    def surround(core: Circuit, needs: Needs) -> Bias:
        made.append((core, _hub(f"{name}_hub", core, needs, len(address))))
        trims = (*needs.trims, test_field(core))
        bias = around(core, replace(needs, trims=trims), shared=True)
        _make_slice(bias, len(address))
        return bias

    channel = build(surround)
    channel.name, ((core, hub),) = f"{name}_channel", made
    for net in _shared_nets(channel, core):
        channel.pin(net)
    for net in {SHORTING, SETTLING} - channel.pins.keys():  # it has nothing to settle
        del channel.expected[net]
    own = [pin.name for pin in channel.pins_of(*INPUTS)]
    if GUARD in channel.pins:
        own.append(GUARD)
    # A further pin of the core is a setting that all share if it has a value, and else its own.
    settings = [pin.name for pin in core.pins_of(Role.OTHER) if pin.value is not None]
    own += [pin.name for pin in core.pins_of(Role.OTHER) if pin.value is None]
    c = Circuit(f"{name}_x{channels}")
    for i in range(channels):
        c.place(channel, f"ch{i}", _wiring(channel, i, channels, own, address), channel=True)
    selects = {f"sel{bit}": pin for bit, pin in enumerate(address)}
    c.place(hub, "", {net: selects.get(net, net) for net in hub.pins})
    c.expose(*(f"{net}[{i}]" for net in own for i in range(channels)))
    c.expose(*(pin.name for pin in hub.pins_of(*OUTPUTS)))
    c.expose(*(pin.name for pin in channel.pins_of(Role.CLOCK, Role.SUPPLY, Role.GROUND)))
    for net in (SETTLE, SCLK, SDI, SLOAD, *address):
        c.pin(net, Role.OTHER, 0)
    c.expose(*settings, ZTEST)
    c.pin(SDO)

    followers = {f"{own[0]}[{i}]": f"{GUARD}[{i}]" for i in range(channels) if GUARD in own}
    chip = protected(c, guard_pins=followers)
    _rest(chip)
    return chip


def _shared_nets(c: Circuit, core: Circuit) -> list[str]:
    """Those nets of a channel or of the hub that the hub drives for all the channels."""
    references = [pin.name for pin in core.pins_of(Role.REFERENCE)]
    return [net for net in ("gm_n", *references, POWER_ON, SHORTING, SETTLING) if net in c.nets]


def _hub(name: str, core: Circuit, needs: Needs, bits: int) -> Circuit:
    """What the channels share. Its buffers copy the multiplexer's lines to the outputs."""
    c, volts = Circuit(name), needs.level_v
    c.pins = {pin.name: pin for pin in core.pins_of(*OUTPUTS, Role.SUPPLY, Role.GROUND)}
    lines = {pin.name: f"mux_{pin.name}" for pin in core.pins_of(*OUTPUTS)}
    inputs, bias = [SETTLE, *(f"sel{bit}" for bit in range(bits))], bias_of(c, core)
    c.expected |= dict.fromkeys(inputs, 0) | dict.fromkeys(lines.values(), volts)
    with c.island():
        add_cell(bias)
        add_timers(bias, needs.shorting_s, needs.settling_s)
    for bit, net in enumerate(inputs[1:]):
        inverter(c, bias.family, _inverted(bit), net, drive=2)
    finger_a = add_buffers(bias, needs.buffer, lines, volts)
    add_references(bias, finger_a, core, needs, _REFERENCE_STRENGTH)
    shared = _shared_nets(c, core)
    for net in (*inputs, *map(_inverted, range(bits)), *lines.values(), *shared):
        c.pin(net)
    c.most_a = needs.buffer.amperes
    return c


def _make_slice(bias: Bias, bits: int) -> None:
    """Give a channel its test capacitors, and its switches onto the multiplexer's lines."""
    c = bias.c
    del c.pins[SETTLE], c.expected[SETTLE]
    add_impedance_test(c, bias.family)
    outputs = [c.pins.pop(pin.name).name for pin in c.pins_of(*OUTPUTS)]
    add_selector(c, bias.family, {out: f"mux_{out}" for out in outputs}, bits)
    if GUARD not in c.pins:
        c.amplified += [*outputs, *(f"mux_{out}" for out in outputs)]


def _wiring(
    channel: Circuit, i: int, count: int, own: Sequence[str], address: list[str]
) -> dict[str, str]:
    """Its selector is a NOR gate, so it takes each bit of the address in the sense that is low."""
    nets = {net: f"{net}[{i}]" if net in own else net for net in channel.pins}
    nets |= {f"address{j}": _inverted(j) if i >> j & 1 else pin for j, pin in enumerate(address)}
    nets |= {SDI: link(i + 1) if i + 1 < count else SDI, SDO: link(i) if i else SDO}
    return nets


def _rest(chip: Circuit) -> None:
    """Mend the levels at rest: a lone channel takes itself for selected, and its `sdi` for low."""
    high, channels, alone = chip.pins["vdd"].value or 0, chip.channels, chip.all_expected
    for channel in channels[1:]:
        chip.expected |= {channel.net("selected"): 0, channel.net("selected_b"): high}
    for bit in range(len(address_pins(len(channels)))):
        chip.expected[_inverted(bit)] = high
    if chip.register and chip.register.bits()[0]:
        for i, channel in enumerate(channels[:-1]):
            chip.expected[link(i + 1)] = high
            for net in map(channel.net, FIRST_LATCH):
                chip.expected[net] = high - alone[net]
