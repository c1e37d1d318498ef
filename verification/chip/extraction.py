"""From the GDS of a circuit of channels to each channel with its own wires."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.wiring import Wiring
from topologies.chip.recording import is_recording_chip
from topologies.circuit import Circuit
from verification.chip.channels import ExtractedChannels
from verification.chip.flat import FlatChannels
from verification.chip.hierarchical import HierarchicalChannels
from verification.pex.request import Request


def extract_channels(
    gds: Path,
    circuit: Circuit,
    field: Sequence[str] = (),
    resistance: bool | None = None,
    wiring: Wiring = "typical",
    *,
    flat: Callable[[], tuple[Mapping[str, Any], Netlist]] | None = None,
) -> ExtractedChannels:
    """Extract an array through its hierarchy, or a recording chip flat.

    Args:
        gds: The layout, which has passed LVS.
        circuit: The array or the chip.
        field: More nets to solve finely in every channel, by their names in the amplifier.
        resistance: Whether all nets' wires have resistance, in place of the usual ones.
        wiring: The corner of the wires.
        flat: Gives the result and the netlist of the same extraction of the whole, for a caller
            that keeps them. It is called only if they are needed.
    """
    if circuit.grid:
        return HierarchicalChannels.of(gds, circuit, field, resistance, wiring)
    if not is_recording_chip(circuit):
        raise InputError(f"{circuit.name} is neither an array nor a recording chip")
    if flat:
        return FlatChannels(circuit, *flat())
    fine = list(map(circuit.amplifier_net, field))
    found = Request.of(gds, circuit, fine, resistance).run(gds, wiring)
    return FlatChannels(circuit, found.to_json(), found.netlist)
