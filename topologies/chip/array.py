"""Many channels of one amplifier: which pins they share, and how they are arranged."""

import math

from pdk_cells.common.errors import InputError
from topologies.circuit import Circuit, Grid, Role

MAX_CHANNELS = 1024
_OWN = (Role.INPUT, Role.INPUT_N, Role.OUTPUT, Role.OUTPUT_N)


def array_of(
    channel: Circuit,
    count: int,
    columns: int | None = None,
    pitch_um: tuple[float, float] | None = None,
) -> Circuit:
    """So many channels, in about as many columns as rows unless `columns` is given.

    Each has its own inputs and outputs, `NAME[i]`. All other pins are shared, so the channels' bias
    diodes stand in parallel as one mirror, which takes `count` times the current.
    """
    if columns is None:
        columns = math.isqrt(count)
    if not 1 <= columns <= count:
        raise InputError(f"columns = {columns}: must be 1 to the {count} channels")
    for role in (Role.INPUT, Role.OUTPUT, Role.SUPPLY, Role.GROUND):
        if not channel.pins_of(role):
            raise InputError(f"{channel.name} has no {role} pin, so it can't be a channel")
    array = Circuit(f"{channel.name}_x{count}", grid=Grid(columns, pitch_um))
    own = [pin.name for pin in channel.pins_of(*_OWN)]
    for i in range(count):
        nets = {pin: f"{pin}[{i}]" if pin in own else pin for pin in channel.pins}
        array.place(channel, f"ch{i}", nets, channel=True)
    array.expose(*(f"{pin}[{i}]" for pin in own for i in range(count)), *shared_pins(array))
    return array


def own_pins(array: Circuit) -> list[str]:
    """The pins of a channel that each one has for itself."""
    return [pin for pin, net in array.channels[0].nets.items() if net != pin]


def shared_pins(array: Circuit) -> list[str]:
    """The pins that all channels share."""
    return [pin for pin, net in array.channels[0].nets.items() if net == pin]
