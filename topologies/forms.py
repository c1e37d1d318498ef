"""A preset's circuit as a standalone channel, and as a recording chip."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.channel.assembly import OUTPUTS, Surround, add_settling, around, inner
from topologies.channel.bias import Bias
from topologies.channel.core import needs_of, prepared, rail_names, renamed
from topologies.channel.declaration import Channel
from topologies.chip.recording import recording_chip
from topologies.circuit import Circuit, Pin
from topologies.conditions import Loop
from topologies.preset import Preset

#: Makes a whole circuit, given the function that makes its channel with some surround.
_Form = Callable[[Callable[[Surround], Circuit]], Circuit]
#: What a core's names hold while they are told from those of the blocks round it.
_MARK = "marked"


def channel_of(preset: Preset[Any]) -> Channel:
    """What a preset says of itself as a channel."""
    if not isinstance(preset.channel, Channel):
        raise InputError(
            f"standalone = true: {preset.name} has no such form; "
            "give its Preset the argument channel=neuroamp.Channel()"
        )
    return preset.channel


def behind_esd(preset: Preset[Any]) -> Preset[Any]:
    """The preset as its channel is built where the pins have their diodes."""
    return replace(preset, channel=channel_of(preset).protected or preset.channel)


def channel_circuit(preset: Preset[Any], params: Params) -> Circuit:
    """An amplifier with its own bias, references, buffers, fast settling and trim register.

    Args:
        preset: One that has a `channel`.
        params: Its parameters, such as `preset.params`.
    """
    return _built(preset, params, lambda build: build(around))


def chip_circuit(preset: Preset[Any], params: Params, name: str, channels: int) -> Circuit:
    """A recording chip, whose channels share a bias cell, references, a register and one output.

    Args:
        preset: One that has a `channel`.
        params: Its parameters, such as `preset.params`.
        name: What the names of the chip's cells begin with.
        channels: How many channels, from 2 to 64.
    """
    return _built(behind_esd(preset), params, lambda build: recording_chip(name, build, channels))


def channel_loops(preset: Preset[Any], params: Params, loops: Iterable[Loop]) -> tuple[Loop, ...]:
    """A core's loops in its channel, where its outputs lie behind buffers."""
    core = _core(preset, params)
    names = rail_names(core) | {pin.name: inner(pin.name) for pin in core.pins_of(*OUTPUTS)}

    def moved(nets: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names.get(net, net) for net in nets)

    return tuple(
        loop.replace(
            gates=moved(loop.gates), gates_n=moved(loop.gates_n), touching=moved(loop.touching)
        )
        for loop in loops
    )


def _core(preset: Preset[Any], params: Params) -> Circuit:
    core = (channel_of(preset).core or preset.build)(params)
    if not isinstance(core, Circuit):
        raise InputError(f"{preset.name}: its build function must return a Circuit")
    return core


def _built(preset: Preset[Any], params: Params, form: _Form) -> Circuit:
    channel = channel_of(preset)
    core = prepared(_core(preset, params), channel)
    needs = needs_of(core, channel, params, ratiometric=preset.conditions.ratiometric)

    def surrounded(circuit: Circuit, surround: Surround) -> Bias:
        bias = surround(circuit, needs)
        add_settling(bias, circuit, needs)
        return bias

    def finished(surround: Surround) -> Circuit:
        bias = surrounded(core, surround)
        if channel.extras:
            channel.extras(bias, params)
        return bias.c

    _refuse_taken_names(core, surrounded, form)
    return form(finished)


def _refuse_taken_names(
    core: Circuit, surrounded: Callable[[Circuit, Surround], Bias], form: _Form
) -> None:
    """A core keeps its names, so one that the blocks also use would join two nets unseen.

    The blocks' names are found by building them round a copy of the core whose own are marked.
    """
    marked, channels = _marked(core), []

    def build(surround: Surround) -> Circuit:
        channels.append(surrounded(marked, surround).c)
        return channels[0]

    whole = form(build)
    for kind, own, added in (
        ("net", core.nets, {*channels[0].nets, *whole.nets} - {*marked.nets}),
        ("part", core.parts, channels[0].parts.keys() - marked.parts.keys()),
    ):
        taken = {name.replace(f"_{_MARK}", "").lower() for name in added}
        if clashes := [name for name in own if name.lower() in taken]:
            raise InputError(
                f"{core.name} can't be a channel: the blocks round it use the name of its {kind} "
                f"{', '.join(clashes)}; choose another"
            )


def _marked(core: Circuit) -> Circuit:
    """The mark begins most names. It ends those from which the blocks make names of their own."""
    ends = {
        net for floating in core.floating for net in (floating.net, floating.to, floating.beside)
    }
    pins = core.pins | {net: Pin(name=net) for net in ends - core.pins.keys() if net}
    names = {net: f"{net}_{_MARK}" for net in pins.keys() - core.rails}
    marked = renamed(replace(core, pins=pins), _MARK, names)
    for net in pins.keys() - core.pins.keys():
        del marked.pins[names[net]]
    return marked
