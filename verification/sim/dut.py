"""The device under test: one view of a circuit, with what its pins are for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_R, Element, Netlist, safe_names
from topologies.circuit import Circuit, Pin, Role
from topologies.register import Register

_TIE_OHMS = 100.0


def tie(net: str, rail: str) -> Element:
    """What holds a logic net at a rail, in place of the gate that drives it."""
    return Element(f"tie_{net}", WIRE_R, (net, rail), {"value": _TIE_OHMS})


@dataclass(frozen=True)
class Dut:
    """A schematic or extracted netlist, its pins' roles and the voltages its nets should have."""

    netlist: Netlist
    pins: tuple[Pin, ...]
    expected: Mapping[str, float] = field(default_factory=dict)
    #: Of an extracted netlist: the standard error of each coupling, as a share of it, by its nets.
    scatter: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: The nets of static logic, and the trim register among them.
    logic: tuple[str, ...] = ()
    register: Register | None = None
    #: Of a reduced netlist: the logic nets that are tied to a rail, the nets whose wires carry a
    #: current, and the levels, by net, at which its poly resistors have their fixed values.
    ties: tuple[str, ...] = ()
    carrying: tuple[str, ...] = ()
    linear_at: Mapping[str, float] = field(default_factory=dict)
    #: Whether a bench may leave out steps that tell next to nothing, such as some clock periods.
    abridged: bool = False

    @classmethod
    def of(cls, circuit: Circuit, netlist: Netlist | None = None) -> "Dut":
        """The circuit's schematic, or else `netlist` as another view of it."""
        pins = tuple(circuit.pins.values())
        netlist, logic = netlist or circuit.netlist(), tuple(circuit.all_logic)
        return cls(netlist, pins, circuit.all_expected, logic=logic, register=circuit.register)

    def trimmed(self, **settings: int) -> "Dut":
        """The same circuit, resting with these settings in its register's latches."""
        if not self.register:
            raise InputError(f"{self.netlist.name} has no trim register; set standalone = true")
        wanted = self.register.levels(**settings)
        levels = {net: self.supply_v * wanted[net] for net in self.logic if net in wanted}
        high = max(
            (pin for pin in self.pins if pin.role == Role.SUPPLY), key=lambda p: p.value or 0
        )
        rails = (self.named(Role.GROUND)[0], high.name)
        ties = (tie(net, rails[wanted[net]]) for net in self.ties if net in wanted)
        moved = {each.name: each for each in ties}
        elements = tuple(moved.get(element.name, element) for element in self.netlist.elements)
        netlist = replace(self.netlist, elements=elements)
        return replace(self, netlist=netlist, expected={**self.expected, **levels})

    def __post_init__(self) -> None:
        name = self.netlist.name
        nets = {*self.netlist.nets}
        for pin in self.pins:
            if pin.name not in nets:
                raise InputError(f"{name} has no pin named {pin.name}")
            needs_value = (Role.SUPPLY, Role.REFERENCE, Role.BIAS, Role.CLOCK)
            if pin.role in needs_value and pin.value is None:
                raise InputError(f"{name}: the {pin.role} pin {pin.name} needs a value")
        if not self.named(Role.GROUND):
            raise InputError(f"{name} can't be simulated: no pin has the role ground")
        for role, partner in ((Role.INPUT_N, Role.INPUT), (Role.OUTPUT_N, Role.OUTPUT)):
            if self.named(role) and not self.named(partner):
                raise InputError(f"{name} has a pin of role {role} and none of role {partner}")

    def named(self, *roles: Role) -> list[str]:
        """The names of the pins that have these roles, in the order of the roles."""
        return [pin.name for role in roles for pin in self.pins if pin.role == role]

    @property
    def inputs(self) -> list[str]:
        """The input under test and, if it is differential, its partner. Others rest at DC."""
        return self.named(Role.INPUT)[:1] + self.named(Role.INPUT_N)[:1]

    @property
    def outputs(self) -> list[str]:
        """The output under test and, if it is differential, its partner."""
        return self.named(Role.OUTPUT)[:1] + self.named(Role.OUTPUT_N)[:1]

    @property
    def supply_v(self) -> float:
        """The highest nominal supply."""
        return max((pin.value or 0 for pin in self.pins if pin.role == Role.SUPPLY), default=0)

    @cached_property
    def nodes(self) -> dict[str, str]:
        """What each net is called in a deck: its own name in lower case, where that is safe."""
        grounds = dict.fromkeys((*self.named(Role.GROUND), "0"), "0")
        return safe_names(self.netlist.nets) | grounds

    def node(self, net: str) -> str:
        """What a net is called in a deck."""
        if net not in self.nodes:
            raise InputError(f"{self.netlist.name} has no net named {net}")
        return self.nodes[net]
