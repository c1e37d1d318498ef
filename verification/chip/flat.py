"""A recording chip's channels, cut from one flat extraction of the whole.

Its cells carry no labels, and its guarded nets run on outside them through the pins' diodes and
resistors, for which extraction through the hierarchy has no audit.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pdk_cells.parts.netlist import Netlist
from topologies.circuit import Circuit
from verification.benches.extraction_error import scatter_of
from verification.chip.channels import ExtractedChannels, Scatter
from verification.chip.duts import first_channels, for_a_long_transient, under_test
from verification.chip.neighbours import closest_pairs
from verification.chip.order import ChannelOrder
from verification.common.status import Status
from verification.sim.dut import Dut
from verification.sim.stock import in_place_of, stock_spice


class FlatChannels(ExtractedChannels):
    """Any channel is tested by giving it the first one's place."""

    def __init__(self, circuit: Circuit, pex: Mapping[str, Any], netlist: Netlist) -> None:
        """`pex` is the result of the extraction that gave `netlist`, as plain data."""
        self.circuit, self._pex, self.status = circuit, pex, Status(pex["status"])
        self._order = ChannelOrder(circuit, in_place_of(netlist, list(circuit.pins)))
        self.is_whole = self.status != Status.ERROR
        owners = {audit["message"]: self._owner(net) for net, audit in pex["audits"].items()}
        self.faults = [
            line if owners.get(line) is None else f"channel {owners[line]}: {line}"
            for line in pex["messages"]
        ]

    def audits(self, number: int) -> dict[str, Status]:
        own = (net for net in self._pex["audits"] if self._owner(net) == number)
        return {net: Status(self._pex["audits"][net]["status"]) for net in own}

    def groups(self, amperes: float) -> list[list[int]]:
        """No two have the same wires to what they share, so each stands for itself."""
        return [[number] for number in range(len(self.circuit.channels))]

    def dut(self, group: Sequence[int]) -> Dut:
        return under_test(self.circuit, self._order.reordered(group[:1]))

    def scatter(self, group: Sequence[int]) -> Scatter:
        names = self._order.new_names(group[:1])
        return {
            names.get(net, net): {names.get(other, other): row[other] for other in row}
            for net, row in scatter_of(self._pex).items()
        }

    def cell(self, group: Sequence[int]) -> str:
        return self.circuit.name

    def neighbourhoods(self) -> list[list[int]]:
        """Each channel as the victim of a neighbour, and of any that is closer."""
        count, order = len(self.circuit.channels), self._order
        pairs = [(1, 0), *((number - 1, number) for number in range(1, count))]
        pairs += closest_pairs(order.netlist.elements, order.owners, pairs)
        return list(map(list, pairs))

    def side_by_side(self, neighbourhood: Sequence[int], load_f: float) -> Dut:
        """The first victim is selected. The one output is a pin, which the bench loads."""
        driven, *victims = neighbourhood
        netlist = self._order.reordered([*victims, driven])
        return first_channels(self.circuit, netlist, len(neighbourhood))

    def spice(self) -> str:
        return stock_spice(self._order.netlist)

    def every_device(self) -> Dut:
        """The whole chip, for one long transient."""
        return for_a_long_transient(self.circuit, self._order.netlist)

    def _owner(self, net: str) -> int | None:
        return self._order.owners[net][0] if net in self._order.owners else None
