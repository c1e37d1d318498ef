"""A circuit with instances of other circuits, and all that is derived through them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
from pdk_cells.parts.dac_array import DacArray, is_a_dac
from pdk_cells.parts.esd import Clamp, Port
from pdk_cells.parts.groups import Block, block_elements
from pdk_cells.parts.netlist import Element, Netlist, nets_of
from pdk_cells.parts.primitives import Capacitor
from topologies.circuit.blocks import blocks_of
from topologies.circuit.intent import Grid, Guard
from topologies.circuit.pins import Pin, Role
from topologies.circuit.schematic import Schematic, prefixed
from topologies.circuit.spice import Call, subcircuit_text
from topologies.register import Register

T = TypeVar("T")
_OUTPUTS = (Role.OUTPUT, Role.OUTPUT_N)


@dataclass(frozen=True)
class Instance:
    """A circuit that is placed in another as a whole, and is laid out by itself."""

    subcircuit: "Circuit"
    #: What the names of its parts and its inner nets begin with. It may be empty.
    name: str
    #: The parent's net on each of its pins.
    nets: Mapping[str, str]
    #: Whether it is one of several amplifiers that each record an electrode.
    channel: bool = False

    def net(self, own: str) -> str:
        """What the parent calls one of its nets."""
        return self.nets[own] if own in self.nets else prefixed(self.name, own)

    def __repr__(self) -> str:
        return f"Instance({self.subcircuit.name!r}, {self.name!r}, {self.nets!r}, {self.channel})"


@dataclass(frozen=True)
class Protection:
    """What guards a chip against discharges: a port on each signal pin, and clamps on the rails."""

    ports: tuple[Port, ...]
    #: Each clamp, with its driver.
    clamps: tuple[tuple[Clamp, Instance], ...]


@dataclass(repr=False)
class Circuit(Schematic):
    """A circuit, built up by calling its methods in the order one would read a schematic.

    Its fields hold its own parts and intent. Those of its instances stay in their subcircuits.
    """

    instances: list[Instance] = field(default_factory=list)
    #: How its channels are arranged, if it is an array.
    grid: Grid | None = None
    protection: Protection | None = None
    #: Bring each pin out to a bond pad.
    pads: bool = False
    #: The length of a lead in front of each input of its one instance, µm.
    lead_um: float = 0

    def place(
        self, subcircuit: "Circuit", name: str, nets: Mapping[str, str], *, channel: bool = False
    ) -> Instance:
        """Add an instance of a circuit, with a net on each pin. Its inner nets become `name_net`.

        The fields of its trim register, if it has one, are added to the end of this circuit's.
        """
        subcircuit.check_connections(name, nets)
        if subcircuit.grid or subcircuit.pads:
            raise InputError(
                f"{subcircuit.name} is an array or has pads, so it can't be placed in "
                f"{self.name}; place the circuits that it is made of"
            )
        if subcircuit._holds(self):
            raise InputError(f"{self.name} can't be placed within itself")
        if name and any(name.lower() == other.name.lower() for other in self.instances):
            raise InputError(f"{self.name} has two instances named {name}")
        instance = Instance(subcircuit, name, dict(nets), channel)
        if subcircuit.register:
            self._chain(instance, subcircuit.register)
        self.instances.append(instance)
        return instance

    def expose(self, *nets: str) -> None:
        """Make pins of nets, with the role and the level of the instances' pins on them."""
        reached: dict[str, list[Pin]] = defaultdict(list)
        for instance in self.instances:
            for own, net in instance.nets.items():
                reached[net].append(instance.subcircuit.pins[own])
        for net in nets:
            if net not in reached:
                raise unknown("net on an instance's pin", net, reached)
            first = reached[net][0]
            amperes = [pin.value for pin in reached[net] if pin.role == Role.BIAS and pin.value]
            shares_a_bias = first.role == Role.BIAS and amperes
            self.pin(net, first.role, math.fsum(amperes) if shares_a_bias else first.value)

    @property
    def channels(self) -> list[Instance]:
        """The instances that are channels."""
        return [instance for instance in self.instances if instance.channel]

    @property
    def all_instances(self) -> list[Instance]:
        """Its instances, and then the drivers of its clamps."""
        clamps = self.protection.clamps if self.protection else ()
        return [*self.instances, *(driver for _, driver in clamps)]

    @property
    def ports(self) -> tuple[Port, ...]:
        """The protection of each signal pin, if it has any."""
        return self.protection.ports if self.protection else ()

    @property
    def subcircuits(self) -> dict[str, "Circuit"]:
        """The distinct circuits that it places, by name."""
        found: dict[str, Circuit] = {}
        for instance in self.all_instances:
            placed = instance.subcircuit
            known = found.setdefault(placed.name, placed)
            if known is not placed and known != placed:
                raise InputError(f"{self.name} places two different circuits named {placed.name}")
        return found

    def amplifier_net(self, net: str) -> str:
        """Its name for a net of its amplifier, which in a chip is the first instance."""
        if not self.protection:
            return net
        first = (self.channels or self.instances)[0]
        return first.net(net) if net in first.subcircuit.nets else net

    def in_every_channel(self, nets: Collection[str]) -> list[str]:
        """Some nets, and with each of the first channel's its like in the others."""
        if not self.channels:
            return list(nets)
        first, *others = self.channels
        own = [net for net in first.subcircuit.nets if first.net(net) in nets]
        return [*nets, *(channel.net(net) for channel in others for net in own)]

    @property
    def is_all_logic(self) -> bool:
        """Whether it and its subcircuits have nothing but standard cells."""
        return super().is_all_logic and all(own.is_all_logic for own in self.subcircuits.values())

    @property
    def terminals(self) -> set[str]:
        """The nets that something beside its own parts reaches."""
        return {*self.pins, *(net for instance in self.instances for net in instance.nets.values())}

    @property
    def nets(self) -> tuple[str, ...]:
        """Pins first, then the nets between parts, and then those of its instances."""
        guarding = (net for port in self.ports for part in port.parts for net in part.nets)
        placed = self._nets_through(lambda circuit: circuit.nets)
        return tuple(dict.fromkeys((*super().nets, *placed, *guarding)))

    @property
    def high_impedance_nets(self) -> list[str]:
        """The inputs, and the inner nets that nothing drives, in its instances too."""
        outputs = self._nets_through(lambda c: [pin.name for pin in c.pins_of(*_OUTPUTS)])
        driven = self._driven().union(outputs)
        own = (net for part in self.parts.values() for net in part.nets if net not in self.pins)
        placed = self._nets_through(lambda circuit: circuit.high_impedance_nets)
        inputs = (pin.name for pin in self.pins_of(Role.INPUT, Role.INPUT_N))
        inner = (net for net in (*own, *placed) if net not in driven)
        return list(dict.fromkeys((*inputs, *inner)))

    @property
    def all_guards(self) -> dict[str, Guard]:
        """Its guards and those of its instances."""
        found = {}
        for instance, guards in self._through(lambda circuit: circuit.all_guards):
            for guard in guards.values():
                net, beyond = instance.net(guard.net), guard.beyond and instance.net(guard.beyond)
                found[net] = Guard(net, instance.net(guard.by), guard.drawn, beyond)
        return found | self.guards

    @property
    def all_expected(self) -> dict[str, float]:
        """The voltages that its nets and those of its instances should rest near."""
        found: dict[str, float] = {}
        for instance, expected in reversed(list(self._through(lambda c: c.all_expected))):
            found |= {instance.net(net): volts for net, volts in expected.items()}
        return found | self.expected

    @property
    def all_logic(self) -> list[str]:
        """Its nets of static logic and those of its instances."""
        return [*self._nets_through(lambda circuit: circuit.all_logic), *self.logic]

    @property
    def all_mirrored_nets(self) -> list[tuple[str, str]]:
        """Its mirrored nets and those of its instances."""
        placed = self._through(lambda circuit: circuit.all_mirrored_nets)
        found = [(instance.net(a), instance.net(b)) for instance, pairs in placed for a, b in pairs]
        return found + self.mirrored_nets

    @property
    def audited(self) -> dict[str, Guard]:
        """The guards whose nets extraction solves finely.

        A grounded shield on a protected pin with no pad is left out. Such a pin has little wiring
        beside its diodes' own, which must reach the supply.
        """
        grounded = {port.net for port in self.ports if not port.follower and not self.pads}
        return {net: guard for net, guard in self.all_guards.items() if net not in grounded}

    def flattened(self) -> "Circuit":
        """All parts and all intent on one level. A chip's clamps are no parts, and are left out."""
        if not self.all_instances:
            return self
        flat = Circuit(**{key.name: copy(getattr(self, key.name)) for key in fields(Schematic)})
        for instance in self.all_instances:
            flat.include(instance.subcircuit, instance.name, **instance.nets)
        flat.parts |= {part.name: part for port in self.ports for part in port.parts}
        flat.guards = self.all_guards
        return flat

    def check_connections(self, name: str, connections: Collection[str]) -> None:
        """Refuse to be wired as `name` by anything but exactly its pins, or to lose its clamps."""
        super().check_connections(name, connections)
        if self.protection:
            raise InputError(f"{self.name} has protected pins, so it can't be a part of another")

    @property
    def dac_arrays(self) -> dict[str, dict[str, int]]:
        """By each converter array's common net, the plates on each net that is not a rail."""
        flat, found = self.flattened(), defaultdict[str, Counter[str]](Counter)
        for match in flat.matches:
            parts = [part for n in match.parts if isinstance(part := flat.parts[n], Capacitor)]
            if is_a_dac(parts, flat.guards):
                array = DacArray(name=parts[0].name, capacitors=tuple(parts))
                for part in (part for part in parts if array.switched(part) not in self.rails):
                    found[array.common][array.switched(part)] += part.units
        return {net: dict(units) for net, units in found.items() if net not in self.rails}

    def blocks(self) -> list[Block]:
        """The cells to draw: its own, and those of each subcircuit once."""
        placed = (block for circuit in self.subcircuits.values() for block in circuit.blocks())
        return [*blocks_of(self), *placed]

    def netlist(self) -> Netlist:
        """The flat schematic, with the dummies and junction areas that the layout will have."""
        elements = [element for block in blocks_of(self) for element in block_elements(block)]
        netlists = {name: circuit.netlist() for name, circuit in self.subcircuits.items()}
        self._check_names(netlists, elements)

        def of(instance: Instance) -> Iterator[Element]:
            for element in netlists[instance.subcircuit.name].elements:
                nodes = tuple(map(instance.net, element.nodes))
                yield replace(element, name=prefixed(instance.name, element.name), nodes=nodes)

        elements += [element for instance in self.instances for element in of(instance)]
        elements += self._port_elements()
        for clamp, driver in self.protection.clamps if self.protection else ():
            elements += [*clamp.elements(), *of(driver)]
        return Netlist(self.name, tuple(self.pins), tuple(elements))

    def spice(self) -> str:
        """The schematic with its hierarchy: each distinct subcircuit once, and then this one."""
        netlist = self.netlist()  # which refuses what is amiss on any level
        if not self.all_instances:
            return netlist.spice()
        texts: list[str] = []
        self._write(self.name, {self.name.lower(): self}, texts)
        return "".join(texts)

    def __repr__(self) -> str:
        """All that it is, with each subcircuit once. The cache knows a layout by this."""
        own = ", ".join(f"{key.name}={getattr(self, key.name)!r}" for key in fields(self))
        return f"Circuit({own}, subcircuits={list(self.subcircuits.values())!r})"

    def _through(self, ask: Callable[["Circuit"], T]) -> Iterator[tuple[Instance, T]]:
        """Each instance, with what its subcircuit answers. Each subcircuit is asked once."""
        answers = {name: ask(circuit) for name, circuit in self.subcircuits.items()}
        return ((instance, answers[instance.subcircuit.name]) for instance in self.all_instances)

    def _nets_through(self, ask: Callable[["Circuit"], Collection[str]]) -> Iterator[str]:
        return (instance.net(net) for instance, nets in self._through(ask) for net in nets)

    def _bodies(self) -> Counter[str]:
        bodies = super()._bodies()
        for instance, counts in self._through(lambda circuit: circuit._bodies()):
            for net, count in counts.items():
                bodies[instance.net(net)] += count
        return bodies

    def _holds(self, other: "Circuit") -> bool:
        return self is other or any(circuit._holds(other) for circuit in self.subcircuits.values())

    def _chain(self, instance: Instance, register: Register) -> None:
        """A channel's field is `NAME_i`, and that of another instance is named as its nets are."""
        chained, number = list(self.register.fields if self.register else ()), len(self.channels)
        for own in register.fields:
            name = f"{own.name}_{number}" if instance.channel else prefixed(instance.name, own.name)
            chained.append(replace(own, name=name, nets=instance.net(own.stem)))
        self.register = Register(tuple(chained))

    def _port_elements(self) -> list[Element]:
        parts = (part for port in self.ports for part in port.parts)
        return [element for part in parts for element in part.elements()]

    def _check_names(self, netlists: Mapping[str, Netlist], own: Collection[Element]) -> None:
        """Refuse names by which the flat schematic would join what the layout keeps apart."""
        if not self.all_instances:
            return
        nets = Counter({*self.terminals, *nets_of(own)})
        devices = Counter(element.name.lower() for element in own)
        inner = {name: {*netlist.nets} - {*netlist.pins} for name, netlist in netlists.items()}
        for instance in self.all_instances:
            elements = netlists[instance.subcircuit.name].elements
            nets.update(map(instance.net, inner[instance.subcircuit.name]))
            devices.update(prefixed(instance.name, element.name).lower() for element in elements)
        for kind, counts in (("nets", nets), ("parts", devices)):
            if twice := sorted(name for name, count in counts.items() if count > 1):
                raise InputError(
                    f"{self.name} has two {kind} named {twice[0]}; give its instances other names"
                )

    def _write(self, name: str, written: dict[str, "Circuit"], texts: list[str]) -> None:
        """Add its subcircuits that are not yet `written` to `texts`, and then itself."""
        names = {}
        for own, circuit in self.subcircuits.items():
            names[own] = own
            while written.get(names[own].lower(), circuit) != circuit:
                names[own] += "_core"
            if names[own].lower() not in written:
                written[names[own].lower()] = circuit
                circuit._write(names[own], written, texts)
        elements = [element for block in blocks_of(self) for element in block_elements(block)]
        elements += self._port_elements()
        for clamp, _ in self.protection.clamps if self.protection else ():
            elements += clamp.elements()
        calls = []
        for instance in self.all_instances:
            called = names[instance.subcircuit.name]
            nets = tuple(map(instance.net, instance.subcircuit.pins))
            calls.append(Call(instance.name or called, called, nets))
        texts.append(subcircuit_text(Netlist(name, tuple(self.pins), tuple(elements)), calls))
