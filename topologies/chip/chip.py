"""A circuit that is made of finished blocks, with a row of protected pins above them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from pdk_cells.parts.esd import Clamp, Port
from pdk_cells.parts.groups import Block
from pdk_cells.parts.netlist import Element, Netlist
from topologies.circuit import Circuit, Guard, Role


@dataclass(frozen=True)
class Macro:
    """A circuit that is laid out by itself, and placed as a whole."""

    circuit: Circuit
    #: What the names of its parts and its inner nets begin with. It may be empty.
    name: str
    #: The chip's net on each of its pins.
    nets: Mapping[str, str]

    def net(self, own: str) -> str:
        """What the chip calls one of its nets."""
        return self.nets.get(own, self._named(own))

    def elements(self) -> list[Element]:
        """Its schematic, under the chip's names."""
        netlist = self.circuit.netlist()
        nets = {net: self.net(net) for net in netlist.nets}
        return [replace(e.renamed(nets), name=self._named(e.name)) for e in netlist.elements]

    def _named(self, own: str) -> str:
        return f"{self.name}_{own}" if self.name else own


@dataclass
class Chip(Circuit):
    """As a `Circuit` it is flat, and holds the parts and the intent of all its macros."""

    #: The blocks that stand in a row. The benches know a channel by the first one's names.
    macros: list[Macro] = field(default_factory=list)
    #: How many of those, from the first, are channels that share the rest.
    channels: int = 1
    ports: list[Port] = field(default_factory=list)
    #: Each clamp, with its driver.
    clamps: list[tuple[Clamp, Macro]] = field(default_factory=list)

    def placed(self, circuit: Circuit, name: str, nets: Mapping[str, str]) -> Macro:
        """Copy in the parts and the intent of a block, and give it as a macro."""
        self.include(circuit, name, **nets)
        return Macro(circuit, name, dict(nets))

    @property
    def high_impedance_nets(self) -> list[str]:
        """The inputs, and such nets of each macro."""
        inputs = (pin.name for pin in self.pins_of(Role.INPUT, Role.INPUT_N))
        inner = (
            macro.net(net) for macro in self.macros for net in macro.circuit.high_impedance_nets
        )
        return list(dict.fromkeys((*inputs, *inner)))

    @property
    def audited(self) -> dict[str, Guard]:
        """All guards, but for a grounded shield on a pin with no pad.

        Such a pin has little wiring beside its diodes' own, which must reach the supply.
        """
        grounded = {port.net for port in self.ports if not port.follower and not self.pads}
        return {net: guard for net, guard in self.guards.items() if net not in grounded}

    def in_every_channel(self, nets: Collection[str]) -> list[str]:
        """Some nets, and with each of the first channel's its like in the others."""
        first, *others = self.macros[: self.channels]
        own = [net for net in first.circuit.nets if first.net(net) in nets]
        return [*nets, *(macro.net(net) for macro in others for net in own)]

    def blocks(self) -> list[Block]:
        """The cells of each kind of macro."""
        kinds = {id(macro.circuit): macro.circuit for macro in self.macros}
        return [block for circuit in kinds.values() for block in circuit.blocks()]

    def netlist(self) -> Netlist:
        """The flat schematic."""
        elements = [element for macro in self.macros for element in macro.elements()]
        for port in self.ports:
            elements += [e for part in port.parts for e in part.elements()]
        for clamp, driver in self.clamps:
            elements += [*clamp.elements(), *driver.elements()]
        return Netlist(self.name, tuple(self.pins), tuple(elements))
