"""A recording chip: channels that share a bias, a reference, a serial chain and one output."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pdk_cells.common.errors import InputError
from topologies.blocks.devices import nor
from topologies.channel.assembly import GUARD, OUTPUTS, Needs, Surround, around, bias_of
from topologies.channel.bias import Bias, add_cell
from topologies.channel.buffers import add_buffers, add_reference
from topologies.channel.timer import POWER_ON, SETTLING, SHORTING, add_timers
from topologies.chip.chip import Chip, Macro
from topologies.chip.multiplexer import ZTEST, add_impedance_test, add_selector, test_field
from topologies.chip.pads import chip_of
from topologies.circuit import Circuit, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD, Register

#: More channels would make a row that the one bias cell and the wires along it can't serve.
MOST_CHANNELS = 16
INPUTS = (Role.INPUT, Role.INPUT_N)
#: The channels meet on `vref`, so its buffer is this many times stronger than a lone channel's.
_REFERENCE_STRENGTH = 6
_SHARED = ("gm_n", "vref", POWER_ON, SHORTING, SETTLING)


def address_pins(channels: int) -> list[str]:
    """The pins that choose a channel, from the lowest bit."""
    return [f"sel[{bit}]" for bit in range(max((channels - 1).bit_length(), 1))]


def link(channel: int) -> str:
    """The net on which a channel passes the serial word on, to the one before it."""
    return f"link{channel}"


def recording_chip(name: str, build: Callable[[Surround], Circuit], channels: int) -> Chip:
    """A chip of so many channels. `build` makes one, given what surrounds its core."""
    if channels > MOST_CHANNELS:
        raise InputError(f"channels = {channels}: a standalone chip has at most {MOST_CHANNELS}")
    address, made = address_pins(channels), []

    def surround(core: Circuit, needs: Needs) -> Bias:
        made.append(_hub(f"{name}_hub", core, needs, len(address)))
        trims = (*needs.trims, test_field(core))
        bias = around(core, replace(needs, trims=trims), shared=True)
        _make_slice(bias, len(address))
        return bias

    channel = build(surround)
    channel.name, (hub,) = f"{name}_channel", made
    for net in filter(channel.nets.__contains__, _SHARED):
        channel.pin(net)
    own = [pin.name for pin in channel.pins_of(*INPUTS)] + [GUARD] * (GUARD in channel.pins)
    outside = Circuit(f"{name}_x{channels}")
    for net, i in ((net, i) for net in own for i in range(channels)):
        outside.pin(f"{net}[{i}]", channel.pins[net].role, channel.pins[net].value)
    outside.pins |= {pin.name: pin for pin in hub.pins_of(*OUTPUTS)}
    outside.pins |= {pin.name: pin for pin in channel.pins_of(Role.CLOCK, Role.SUPPLY, Role.GROUND)}
    for net in (SETTLE, SCLK, SDI, SLOAD, *address):
        outside.pin(net, Role.OTHER, 0)
    outside.pin(ZTEST, Role.OTHER, channel.pins[ZTEST].value)
    outside.pin(SDO)

    macros = [_placed(channel, i, channels, own, address) for i in range(channels)]
    selects = {f"sel{bit}": pin for bit, pin in enumerate(address)}
    macros.append(Macro(hub, "", {net: selects.get(net, net) for net in hub.pins}))
    followers = {f"{own[0]}[{i}]": f"{GUARD}[{i}]" for i in range(channels) if GUARD in own}
    chip = chip_of(outside, macros, followers)
    chip.channels, chip.register = channels, _chain(channel, chip.macros[:channels])
    _rest(chip)
    return chip


def _hub(name: str, core: Circuit, needs: Needs, bits: int) -> Circuit:
    """What the channels share. Its buffers copy the multiplexer's lines to the outputs."""
    c, volts = Circuit(name), needs.volts(core)
    c.pins = {pin.name: pin for pin in core.pins_of(*OUTPUTS, Role.SUPPLY, Role.GROUND)}
    lines = {pin.name: f"mux_{pin.name}" for pin in core.pins_of(*OUTPUTS)}
    inputs, bias = [SETTLE, *(f"sel{bit}" for bit in range(bits))], bias_of(c, core)
    c.expected |= dict.fromkeys(inputs, 0) | dict.fromkeys(lines.values(), volts)
    with c.island():
        add_cell(bias)
        add_timers(bias, needs.shorting_s, needs.settling_s)
        for net in inputs[1:]:
            nor(c, bias.family, f"{net}_b", [net], drive=2)
    finger_a = add_buffers(bias, needs.buffer, lines, volts)
    if "vref" in core.pins:
        with c.island():
            add_reference(
                bias,
                finger_a,
                volts,
                ratiometric=needs.ratiometric,
                strength=_REFERENCE_STRENGTH,
                filter_f=needs.filter_f,
            )
    shared = filter(c.nets.__contains__, _SHARED)
    for net in (*inputs, *(f"{net}_b" for net in inputs[1:]), *lines.values(), *shared):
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
    c.amplified += [] if GUARD in c.pins else [*outputs, *(f"mux_{out}" for out in outputs)]


def _placed(channel: Circuit, i: int, count: int, own: Sequence[str], address: list[str]) -> Macro:
    """Its selector is a NOR gate, so it takes each bit of the address in the sense that is low."""
    nets = {net: f"{net}[{i}]" if net in own else net for net in channel.pins}
    nets |= {f"address{j}": f"sel{j}_b" if i >> j & 1 else pin for j, pin in enumerate(address)}
    nets |= {SDI: link(i + 1) if i + 1 < count else SDI, SDO: link(i) if i else SDO}
    return Macro(channel, f"ch{i}", nets)


def _chain(channel: Circuit, macros: Sequence[Macro]) -> Register:
    fields = channel.register.fields if channel.register else ()
    return Register(
        tuple(
            replace(field, name=f"{field.name}_{i}", nets=macro.net(field.stem))
            for i, macro in enumerate(macros)
            for field in fields
        )
    )


def _rest(chip: Chip) -> None:
    """Mend the levels at rest: a lone channel takes itself for selected, and its `sdi` for low."""
    high, channels = chip.pins["vdd"].value or 0, chip.macros[: chip.channels]
    for macro in channels[1:]:
        chip.expected |= {macro.net("selected"): 0, macro.net("selected_b"): high}
    for bit in range(len(address_pins(chip.channels))):
        chip.expected[f"sel{bit}_b"] = high
    if chip.register and chip.register.bits()[0]:
        for i, macro in enumerate(channels[:-1]):
            chip.expected[link(i + 1)] = high
            for net in map(macro.net, ("sdi_b", "bit0_m", "bit0_mb")):
                chip.expected[net] = high - chip.expected[net]
