"""Channels that are extracted through the hierarchy, with each distinct cell done once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations
from pathlib import Path

from pdk_cells.parts.netlist import plain_name
from pdk_cells.sky130.wiring import Wiring
from topologies.chip.array import own_pins
from topologies.circuit import Circuit, Role
from verification.benches.extraction_error import scatter_of
from verification.chip.channels import ExtractedChannels, Scatter
from verification.chip.neighbours import closest_pairs, farthest_corner, patch_dut
from verification.chip.supply import drops
from verification.chip.wired import WiredChannel, alike, own_nodes, standing_for, wired_channels
from verification.common.status import Status
from verification.pex.array import ArrayPexResult, run_array_pex
from verification.sim.dut import Dut
from verification.sim.stock import in_place_of, stock_spice


class HierarchicalChannels(ExtractedChannels):
    """An array: the extracted cell, or an edited copy of it, and what lies outside each channel."""

    def __init__(self, circuit: Circuit, found: ArrayPexResult) -> None:
        self.circuit, self._channel = circuit, circuit.channels[0].subcircuit
        pin = own_pins(circuit)[0]
        placed = {channel.nets[pin]: channel for channel in found.channels}
        wanted = [instance.net(pin) for instance in circuit.channels]
        self.is_whole = found.status != Status.ERROR and all(net in placed for net in wanted)
        if self.is_whole:
            self._found = replace(found, channels=tuple(placed[net] for net in wanted))
            self.status, self.faults = found.status, self._faults()
        elif found.status == Status.ERROR:
            self.status, self.faults = Status.ERROR, found.messages
        else:
            cause = f"is not drawn as a cell that has the pins of {self._channel.name}"
            absent = (number for number, net in enumerate(wanted) if net not in placed)
            self.status, self.faults = Status.FAIL, [f"channel {n} {cause}" for n in absent]

    @classmethod
    def of(
        cls,
        gds: Path,
        circuit: Circuit,
        field: Sequence[str],
        resistance: bool | None,
        wiring: Wiring,
    ) -> "HierarchicalChannels":
        """Extract an array. The grids of its supplies and references always have resistance."""
        c = circuit.channels[0].subcircuit
        guards = {net: guard.by for net, guard in c.all_guards.items() if guard.drawn}
        fine = [*c.high_impedance_nets, *c.all_guards, *field]
        fed = {*c.rails, *(pin.name for pin in c.pins_of(Role.REFERENCE)), *guards.values()}
        asked = circuit.name, fine, guards, resistance or sorted(fed)
        return cls(circuit, run_array_pex(gds, c.name, *asked, wiring=wiring))

    def audits(self, number: int) -> dict[str, Status]:
        instance, audits = self.circuit.channels[number], self._found.channels[number].audits
        return {instance.net(net): audit.status for net, audit in audits.items()}

    def groups(self, amperes: float) -> list[list[int]]:
        return alike(self._found, self._wired, amperes)

    def dut(self, group: Sequence[int]) -> Dut:
        cell = in_place_of(self._found.cells[self.cell(group)].netlist, list(self._channel.pins))
        return Dut.of(self._channel, standing_for(self._wired, group).netlist(cell))

    def scatter(self, group: Sequence[int]) -> Scatter:
        return scatter_of(self._found.cells[self.cell(group)].to_json())

    def cell(self, group: Sequence[int]) -> str:
        return self._found.channels[group[0]].cell

    def neighbourhoods(self) -> list[list[int]]:
        """Among the neighbours that share most, and between any others that lie closer."""
        near, owners = farthest_corner(self.circuit), own_nodes(self.circuit, self._found)
        patches = [[driven, *(other for other in near if other != driven)] for driven in near]
        closer = closest_pairs(self._found.wiring.elements, owners, permutations(near, 2))
        return [*patches, *map(list, closer)]

    def side_by_side(self, neighbourhood: Sequence[int], load_f: float) -> Dut:
        return patch_dut(self.circuit, self._found, neighbourhood, load_f)

    def spice(self) -> str:
        """Each cell once, and then the array. A cell's inner nets that couple outward are pins."""
        found = self._found
        outside, cells = set(found.wiring.nets), {}
        for name, result in found.cells.items():
            cell, placed = result.netlist, [c.name for c in found.channels if c.cell == name]
            coupled = [net for net in cell.nets if any(f"{at}__{net}" in outside for at in placed)]
            cells[name] = replace(cell, pins=tuple(dict.fromkeys((*cell.pins, *coupled))))
        calls = []
        for channel in found.channels:
            cell = cells[channel.cell]
            nets = (channel.nodes.get(net, f"{channel.name}__{net}") for net in cell.pins)
            calls.append(" ".join(map(plain_name, (f"X{channel.name}", *nets, cell.name))))
        wiring = replace(found.wiring, pins=tuple(self.circuit.pins))
        return "".join(map(stock_spice, cells.values())) + stock_spice(wiring, calls)

    def supply_drop_v(self, amperes: float) -> float:
        """What the worst channel loses on all rails together, when each draws `amperes`."""
        return max(drops(self._found, sorted(self.circuit.rails), amperes))

    @cached_property
    def _wired(self) -> list[WiredChannel]:
        return wired_channels(self.circuit, self._found)

    def _faults(self) -> list[str]:
        lines = []
        for number, channel in enumerate(self._found.channels):
            cell = self._found.cells[channel.cell]
            audited = {audit.message for audit in cell.audits.values()}
            own = [line for line in cell.messages if line not in audited]
            own += [
                audit.message for audit in channel.audits.values() if audit.status != Status.PASS
            ]
            lines += [f"channel {number}: {line}" for line in own]
        return lines or list(self._found.messages)
