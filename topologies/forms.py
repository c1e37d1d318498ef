"""A preset's circuit as a standalone channel, and as a recording chip."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.channel.assembly import OUTPUTS, Surround, around, inner
from topologies.channel.declaration import Channel
from topologies.chip.recording import recording_chip
from topologies.circuit import Circuit, Role
from topologies.conditions import Loop
from topologies.preset import Preset


def channel_of(preset: Preset[Any]) -> Channel:
    """What a preset says of itself as a channel."""
    if preset.channel is None:
        raise InputError(
            f"standalone = true: {preset.name} has no such form; "
            "give its Preset the argument channel=neuroamp.Channel()"
        )
    return preset.channel


def channel_circuit(preset: Preset[Any], params: Params) -> Circuit:
    """The amplifier with its own bias, references, buffers, fast settling and trim register."""
    return _surrounded(preset, params, around)


def chip_circuit(preset: Preset[Any], params: Params, name: str, channels: int) -> Circuit:
    """So many channels, which share a bias cell, references, a serial chain and one output."""
    return recording_chip(name, partial(_surrounded, preset, params), channels)


def channel_loops(preset: Preset[Any], params: Params, loops: Iterable[Loop]) -> tuple[Loop, ...]:
    """A core's loops in its channel, where its outputs lie behind buffers."""
    names = {pin.name: inner(pin.name) for pin in _core(preset, params).pins_of(*OUTPUTS)}

    def renamed(nets: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names.get(net, net) for net in nets)

    return tuple(
        loop.replace(**{key: renamed(getattr(loop, key)) for key in _NETS_OF_A_LOOP})
        for loop in loops
    )


def is_clocked(preset: Preset[Any], params: Params) -> bool:
    """Whether its channel has a clock."""
    return bool(_core(preset, params).pins_of(Role.CLOCK))


_NETS_OF_A_LOOP = ("gates", "gates_n", "touching")


def _core(preset: Preset[Any], params: Params) -> Circuit:
    core = (channel_of(preset).core or preset.build)(params)
    if not isinstance(core, Circuit):
        raise InputError(f"{preset.name}: its build function must return a Circuit")
    return core.flattened()


def _surrounded(preset: Preset[Any], params: Params, surround: Surround) -> Circuit:
    channel = channel_of(preset)
    needs = channel.needs(params) if callable(channel.needs) else channel.needs
    bias = surround(_core(preset, params), needs)
    if channel.extras:
        channel.extras(bias, params)
    return bias.c
