"""An extracted chip with its channels in another order, so that the benches can test any of them.

A channel keeps its devices and its wires. It takes the names, the address and the links in the
serial chain that go with its new place.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pdk_cells.parts.esd import inner_net
from pdk_cells.parts.netlist import WIRE_C, Netlist
from topologies.channel.assembly import GUARD, INPUTS
from topologies.circuit import Circuit, Instance
from topologies.register import SDI, SDO
from verification.chip.duts import with_unnamed
from verification.sim.wires import net_of


class ChannelOrder:
    """Knows which channel each node of a chip's netlist belongs to."""

    def __init__(self, chip: Circuit, netlist: Netlist) -> None:
        self.netlist, cell = netlist, chip.channels[0].subcircuit.netlist().nets
        #: Each channel's nets, with those of its pins' ports, all in the same order.
        self._nets = [_nets_of(chip, channel, cell) for channel in chip.channels]
        users = Counter(net for nets in self._nets for net in set(nets))
        shared = {net for one in chip.instances if not one.channel for net in one.nets.values()}
        shared |= {inner_net(SDI), inner_net(SDO), *(net for net in users if users[net] > 1)}
        named, found = set(chip.netlist().nets), dict[str, tuple[int, str]]()
        for number, nets in enumerate(self._nets):
            first = dict(zip(nets, self._nets[0], strict=True))
            own = with_unnamed(netlist.elements, set(nets) - shared, named)
            found |= {net: (number, first.get(net, "")) for net in own}
        #: For each node that is one channel's alone: that channel, and the name in the first one.
        self.owners = {node: found[net_of(node)] for node in netlist.nets if net_of(node) in found}

    def new_names(self, first: Sequence[int]) -> dict[str, str]:
        """What each of the channels' own nodes is called once some channels come first."""
        moves, names = self._moves(first), {}
        for node, (number, _) in self.owners.items():
            net = net_of(node)
            names[node] = moves[number].get(net, net) + node.removeprefix(net)
        return names

    def reordered(self, first: Sequence[int]) -> Netlist:
        """The netlist with some channels first, and the others after them."""
        moves, names, elements = self._moves(first), self.new_names(first), []
        for element in self.netlist.elements:
            # A device goes over to the shared nets of its new place. A wire's neighbours stay.
            numbers = [self.owners[node][0] for node in element.nodes if node in self.owners]
            move = moves[numbers[0]] if numbers and element.model != WIRE_C else {}
            nodes = []
            for node, net in ((node, net_of(node)) for node in element.nodes):
                nodes.append(names.get(node) or (node if move.get(net, net) == net else move[net]))
            elements.append(replace(element, nodes=tuple(nodes)))
        return replace(self.netlist, elements=tuple(elements))

    def _moves(self, first: Sequence[int]) -> dict[int, dict[str, str]]:
        order = [*first, *(number for number in range(len(self._nets)) if number not in first)]
        return {
            number: dict(zip(self._nets[number], self._nets[place], strict=True))
            for place, number in enumerate(order)
        }


def _nets_of(chip: Circuit, channel: Instance, cell: Sequence[str]) -> list[str]:
    ports, pins = {inner_net(port.net): port for port in chip.ports}, channel.subcircuit.pins
    own = (net for net, pin in pins.items() if pin.role in INPUTS or net == GUARD)
    parts = (part for net in own for part in ports[channel.net(net)].parts)
    behind = (net for part in parts for element in part.elements() for net in element.nodes)
    return [*map(channel.net, cell), *behind]
