"""Many channels of one amplifier: which pins they share, and how they are arranged."""

import math
from dataclasses import dataclass

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import plain_name
from topologies.circuit import Circuit, Role

MAX_CHANNELS = 1024
_OWN = (Role.INPUT, Role.INPUT_N, Role.OUTPUT, Role.OUTPUT_N)


@dataclass(frozen=True)
class Array:
    """Channels in rows, numbered from the lower left.

    Each has its own inputs and outputs, `NAME[i]`. All other pins are shared, so the channels' bias
    diodes stand in parallel as one mirror, which takes `channels` times the current.
    """

    circuit: Circuit
    channels: int
    columns: int
    #: The least width and height of a channel's place; as small as it can be if not given.
    pitch_um: tuple[float, float] | None = None

    @classmethod
    def of(
        cls,
        circuit: Circuit,
        channels: int,
        columns: int | None = None,
        pitch_um: tuple[float, float] | None = None,
    ) -> "Array":
        """The array, with about as many columns as rows unless `columns` is given."""
        if columns is None:
            columns = math.isqrt(channels)
        if not 1 <= columns <= channels:
            raise InputError(f"columns = {columns}: must be 1 to the {channels} channels")
        for role in (Role.INPUT, Role.OUTPUT, Role.SUPPLY, Role.GROUND):
            if not circuit.pins_of(role):
                raise InputError(f"{circuit.name} has no {role} pin, so it can't be a channel")
        return cls(circuit, channels, columns, pitch_um)

    @property
    def name(self) -> str:
        """The top cell's name. The cell of one channel has the circuit's."""
        return f"{self.circuit.name}_x{self.channels}"

    @property
    def rows(self) -> int:
        """The number of rows, of which the last may be short."""
        return math.ceil(self.channels / self.columns)

    @property
    def own(self) -> list[str]:
        """The pins that each channel has for itself."""
        return [pin.name for pin in self.circuit.pins_of(*_OWN)]

    @property
    def shared(self) -> list[str]:
        """The pins that all channels share."""
        return [name for name in self.circuit.pins if name not in self.own]

    @property
    def pins(self) -> list[str]:
        """The array's pins."""
        return [f"{net}[{i}]" for net in self.own for i in range(self.channels)] + self.shared

    def spice(self) -> str:
        """The schematic: the channel's subcircuit, and then the array's."""
        channel, pins = self.circuit.netlist(), self.pins
        lines = [f".subckt {plain_name(self.name)}"]
        lines += ["+ " + " ".join(pins[i : i + 8]) for i in range(0, len(pins), 8)]
        own = self.own
        for i in range(self.channels):
            nets = (f"{net}[{i}]" if net in own else net for net in channel.pins)
            lines.append(f"Xchannel{i} {' '.join(nets)} {plain_name(channel.name)}")
        return channel.spice() + "\n".join([*lines, ".ends", ""])
