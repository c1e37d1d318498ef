"""Each channel of an array with the wiring that it has there, and which of them are alike."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist
from topologies.chip.array import own_pins, shared_pins
from topologies.circuit import Circuit
from verification.chip.supply import drops
from verification.pex.array import ArrayPexResult
from verification.pex.run import PexResult
from verification.sim.wires import net_of

#: Two channels are alike if each net's couplings differ in all by less than so many farads and this
#: share of its own. That is about the scatter of the fine solver, and of the fast one.
_FINE, _FAST = (0.05e-15, 0.01), (0.5e-15, 0.02)
#: And if their rails drop the same, to this many volts.
_DROP_V = 0.01
#: The nodes of a net's wires outside the cell are numbered from here.
_OUTSIDE = 1_000_000


@dataclass(frozen=True)
class WiredChannel:
    """What one channel has beside its cell, by the cell's names for the nets."""

    cell: str
    #: What its own nets reach outside. The nets of other channels are grounded.
    outside: tuple[Element, ...]
    #: The cell's pins that an outside wire lies in series with.
    led: frozenset[str]
    #: From each shared pin to this channel, when all the channels draw the same current.
    grid_ohms: Mapping[str, float]

    def netlist(self, cell: Netlist) -> Netlist:
        """The extracted cell, with all of that."""
        taps = {net: _tap(net) for net in (*self.led, *self.grid_ohms)}
        elements = [element.renamed(taps) for element in cell.elements]
        for net, ohms in self.grid_ohms.items():
            elements.append(Element(f"{net}_grid", WIRE_R, (net, taps[net]), {"value": ohms}))
        return replace(cell, elements=(*elements, *self.outside))


def wired_channels(array: Circuit, found: ArrayPexResult) -> list[WiredChannel]:
    """The channels, in the order of `found.channels`."""
    owners, shared, own_nets = own_nodes(array, found), shared_pins(array), own_pins(array)
    common = {c.nodes[pin]: pin for c in found.channels for pin in shared}
    common |= {c.nets[pin]: pin for c in found.channels for pin in shared}
    ground, outside = array.substrate or found.ground, defaultdict(list)
    for element in found.wiring.elements:
        ends = [owners.get(node) for node in element.nodes]
        for place in {end[0] for end in ends if end}:
            nodes = (
                end[1] if end and end[0] == place else common.get(net_of(node), ground)
                for node, end in zip(element.nodes, ends, strict=True)
            )
            own = replace(element, name=f"outside_{element.name}", nodes=tuple(nodes))
            outside[place].append(own)
    fed = (pin for pin in shared if any(c.nodes[pin] != c.nets[pin] for c in found.channels))
    ohms = {pin: drops(found, [pin], 1) for pin in fed}
    return [
        WiredChannel(
            channel.cell,
            tuple(outside[place]),
            frozenset(pin for pin in own_nets if channel.nodes[pin] != channel.nets[pin]),
            {pin: each[place] for pin, each in ohms.items() if each[place] > 0},
        )
        for place, channel in enumerate(found.channels)
    ]


def own_nodes(array: Circuit, found: ArrayPexResult) -> dict[str, tuple[int, str]]:
    """For each node of the array that is one channel's alone, its place and its name there."""
    nets: dict[str, tuple[int, str]] = {}
    own_nets = own_pins(array)
    for place, channel in enumerate(found.channels):
        inner = found.cells[channel.cell].capacitance_f.keys() - channel.nodes.keys()
        nets |= {f"{channel.name}__{net}": (place, net) for net in inner}
        nets |= {channel.nodes[pin]: (place, _tap(pin)) for pin in own_nets}
        nets |= {channel.nets[pin]: (place, pin) for pin in own_nets}
    for node in found.wiring.nets:
        if (along := re.fullmatch(r"(.*)__r(\d+)", node)) and along[1] in nets:
            place, net = nets[along[1]]
            nets[node] = place, f"{net}__r{_OUTSIDE + int(along[2])}"
    return nets


def _tap(net: str) -> str:
    """The node at which the cell meets a net's outside wires."""
    return f"{net}__r{_OUTSIDE}"


def alike(
    found: ArrayPexResult, channels: Sequence[WiredChannel], amperes: float
) -> list[list[int]]:
    """The channels' places, in groups that one simulation serves. Each draws `amperes`.

    The first of a group is the one with most capacitance on its finely solved nets.
    """
    prints = [_Print.of(channel, found) for channel in channels]
    groups: list[list[int]] = []
    for place in sorted(range(len(channels)), key=lambda place: -prints[place].load):
        group = next((g for g in groups if prints[g[0]].matches(prints[place], amperes)), None)
        if group:
            group.append(place)
        else:
            groups.append([place])
    return groups


def standing_for(channels: Sequence[WiredChannel], group: Sequence[int]) -> WiredChannel:
    """The first of a group, as far down the grid as any of them is."""
    pins = dict.fromkeys(pin for place in group for pin in channels[place].grid_ohms)
    ohms = {pin: max(channels[place].grid_ohms.get(pin, 0) for place in group) for pin in pins}
    return replace(channels[group[0]], grid_ohms=ohms)


@dataclass(frozen=True)
class _Print:
    """A channel's wiring, in the form in which two are compared."""

    #: Its cell, and its outside resistors and devices, which must be the very same.
    exact: tuple[str, Counter[str]]
    farads: Mapping[str, Mapping[str, float]]
    slack_f: Mapping[str, float]
    #: The capacitance on its finely solved nets, each in units of its slack.
    load: float
    grid_ohms: float

    @classmethod
    def of(cls, channel: WiredChannel, found: ArrayPexResult) -> "_Print":
        cell, others = found.cells[channel.cell], Counter[str]()
        farads: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        guards = {net: audit.guard for net, audit in cell.audits.items()}
        for element in channel.outside:
            if element.model != WIRE_C:
                others[replace(element, name="").spice()] += 1
                continue
            a, b = map(net_of, element.nodes)
            for net, other in ((a, b), (b, a)):
                if guards.get(net) != other:
                    farads[net][other] += element.params["value"]
        slack = {net: _slack(cell, net) for net in cell.capacitance_f}
        load = sum(sum(farads[net].values()) / slack[net] for net in cell.field)
        return cls((channel.cell, others), farads, slack, load, sum(channel.grid_ohms.values()))

    def matches(self, other: "_Print", amperes: float) -> bool:
        if self.exact != other.exact or abs(self.grid_ohms - other.grid_ohms) * amperes > _DROP_V:
            return False
        for net, slack in self.slack_f.items():
            ours, theirs = self.farads.get(net, {}), other.farads.get(net, {})
            if sum(abs(ours.get(end, 0) - theirs.get(end, 0)) for end in {*ours, *theirs}) > slack:
                return False
        return True


def _slack(cell: PexResult, net: str) -> float:
    """By how much a net's outside couplings may differ. Of a guarded net, only the leak counts."""
    farads, share = _FINE if net in cell.field else _FAST
    if audit := cell.audits.get(net):
        return farads + share * audit.leak_share * audit.wiring_f
    return farads + share * sum(cell.capacitance_f[net].values())
