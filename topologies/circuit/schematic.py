"""One level of a circuit: its pins, its parts, and what the layout has to honour."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pdk_cells.common.errors import InputError
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, Part, PseudoResistor, Resistor
from pdk_cells.parts.special import Bipolar, Combs, StandardCell, Varactor
from pdk_cells.sky130.devices import FETS, FetName, is_a
from pdk_cells.sky130.traits import Polarity
from topologies.circuit.intent import Floating, Guard, Inclusion, Match, Unmatched
from topologies.circuit.pins import Pin, Role
from topologies.register import Register

P = TypeVar("P", bound=Part)
#: A smaller subcircuit is not worth keeping together when it is repeated.
_LEAST_REPEATED = 5


def substrate_of(part: Part) -> str | None:
    """The net that a part puts on the p-substrate, if it touches it."""
    match part:
        case _ if getattr(part, "deep_well", None):
            return None
        case Fet() if FETS[part.model].polarity == "n":
            return part.b
        case Diode() if is_a(part.model, Polarity.N):
            return part.anode
        case Resistor() if not part.on_nwell:
            return part.body
        case StandardCell():
            return dict(part.pins)["VNB"]
        case Bipolar():
            return part.c if is_a(part.model, Polarity.P) else part.substrate
        case Varactor():
            return part.substrate
    return None


def prefixed(prefix: str, name: str) -> str:
    """What a part or an inner net of a subcircuit is called outside it."""
    return f"{prefix}_{name}" if prefix else name


@dataclass
class Schematic:
    """Pins, parts and intent, with no hierarchy and no coordinates."""

    name: str
    pins: dict[str, Pin] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    matches: list[Match] = field(default_factory=list)
    #: Parts that face each other across the layout's axis. A part paired with itself lies on it.
    mirrored_parts: list[tuple[str, str]] = field(default_factory=list)
    #: The first parts of those pairs that lie side by side if the axis has room for that.
    adjacent: list[str] = field(default_factory=list)
    #: Nets whose wiring is mirrored likewise.
    mirrored_nets: list[tuple[str, str]] = field(default_factory=list)
    guards: dict[str, Guard] = field(default_factory=dict)
    #: How many times more than usual it pays to keep a net short.
    weights: dict[str, float] = field(default_factory=dict)
    #: The voltages that nets should rest near: the simulator's first guess.
    expected: dict[str, float] = field(default_factory=dict)
    allow_met5: bool = False
    #: Let devices lie under capacitors, behind a shield unless the bottom plate is steady.
    under_capacitors: bool = False
    #: The most direct current in a net, A, where that may be more than a plain wire carries.
    currents: dict[str, float] = field(default_factory=dict)
    #: The most current in any net, A, if that is known. Small currents allow thinner wiring.
    most_a: float | None = None
    #: Nets that can't bear a shield's capacitance, so that nothing lies under their capacitors.
    unloaded: list[str] = field(default_factory=list)
    inclusions: list[Inclusion] = field(default_factory=list)
    unmatched: list[Unmatched] = field(default_factory=list)
    #: The nets of static logic, which rest at a rail and carry no signal.
    logic: list[str] = field(default_factory=list)
    #: Inner nets that carry the amplified signal, which keep away from the inputs as outputs do.
    amplified: list[str] = field(default_factory=list)
    #: The nets that a channel must settle. They change nothing in the circuit itself.
    floating: list[Floating] = field(default_factory=list)
    #: Sets of parts that are placed as blocks of their own.
    islands: list[tuple[str, ...]] = field(default_factory=list)
    #: The trim register, if it has one.
    register: Register | None = None

    def pin(self, name: str, role: Role = Role.OTHER, value: float | None = None) -> None:
        """Bring a net out to the boundary."""
        self.pins[name] = Pin(name=name, role=role, value=value)

    def add(self, part: P) -> P:
        """Add a part that is already made."""
        if part.name.lower() in (name.lower() for name in self.parts):
            raise InputError(f"{self.name} has two parts named {part.name}")
        self.parts[part.name] = part
        return part

    def fet(self, name: str, model: FetName, d: str, g: str, s: str, b: str, **size: Any) -> Fet:
        """Add a MOSFET. `size` holds the other fields of `Fet`."""
        return self.add(Fet(name=name, model=model, d=d, g=g, s=s, b=b, **size))

    def capacitor(self, name: str, top: str, bottom: str, farads: float, **more: Any) -> Capacitor:
        """Add a MiM capacitor of `farads` in all; `units` and `stacked` may be given."""
        return self.add(Capacitor.of(farads, name=name, top=top, bottom=bottom, **more))

    def resistor(self, name: str, a: str, b: str, body: str, ohms: float, **more: Any) -> Resistor:
        """Add a poly resistor of `ohms`."""
        return self.add(Resistor.of(ohms, name=name, a=a, b=b, body=body, **more))

    def pseudo_resistor(self, name: str, a: str, b: str, **more: Any) -> PseudoResistor:
        """Add a pseudo-resistor. `more` holds the other fields of `PseudoResistor`."""
        return self.add(PseudoResistor(name=name, a=a, b=b, **more))

    def match(self, *parts: str, **how: Any) -> None:
        """Interleave parts of one kind and unit size. `how` is as in `Match`."""
        self.matches.append(Match(parts, **how))

    def mirror(self, left: str, right: str | None = None, *, adjacent: bool = False) -> None:
        """Place two parts as mirror images, `adjacent` if they must match, or one on the axis."""
        self.mirrored_parts.append((left, right or left))
        if adjacent:
            self.adjacent.append(left)

    def mirror_nets(self, left: str, right: str | None = None) -> None:
        """Route two nets as mirror images, or one symmetrically about the axis."""
        self.mirrored_nets.append((left, right or left))

    def guard(self, net: str, by: str, *, drawn: bool = True) -> None:
        """Enclose a net's wiring in a shield on the net `by`."""
        self.guards[net] = Guard(net, by, drawn)

    def settle(self, net: str, to: str, **how: Any) -> None:
        """Ask that a channel settle a floating net, which returns to `to`. See `Floating`."""
        self.floating.append(Floating(net, to, **how))

    @contextmanager
    def island(self) -> Iterator[None]:
        """Place the parts that are added meanwhile as one block, beside the rest."""
        before = len(self.parts)
        yield
        self.islands.append(tuple(self.parts)[before:])

    def include(self, other: "Schematic", prefix: str, **connections: str) -> None:
        """Copy in a circuit with its intent. Its parts and inner nets become `prefix_name`.

        With an empty prefix they keep their names.
        """
        other.check_connections(prefix, connections)
        other = other.flattened()
        nets = {net: connections.get(net, prefixed(prefix, net)) for net in other.nets}
        parts = {name: prefixed(prefix, name) for name in other.parts}
        for name, part in other.parts.items():
            self.add(part.renamed(parts[name], nets))
        for match in other.matches:
            members = tuple(parts[name] for name in match.parts)
            dummy_net = match.dummy_net and nets[match.dummy_net]
            self.matches.append(replace(match, parts=members, dummy_net=dummy_net))
        self.mirrored_parts += [(parts[a], parts[b]) for a, b in other.mirrored_parts]
        self.adjacent += [parts[name] for name in other.adjacent]
        self.mirrored_nets += [(nets[a], nets[b]) for a, b in other.mirrored_nets]
        for guard in other.guards.values():
            self.guard(nets[guard.net], nets[guard.by], drawn=guard.drawn)
        self.weights |= {nets[net]: weight for net, weight in other.weights.items()}
        self.currents |= {nets[net]: amperes for net, amperes in other.currents.items()}
        self.unloaded += [nets[net] for net in other.unloaded]
        self.islands += [tuple(map(parts.__getitem__, island)) for island in other.islands]
        for floating in other.floating:
            # A name that is no net is kept, for the channel to refuse.
            net, to = nets.get(floating.net, floating.net), nets.get(floating.to, floating.to)
            beside = floating.beside and nets.get(floating.beside, floating.beside)
            self.floating.append(replace(floating, net=net, to=to, beside=beside))
        self.amplified += [nets[net] for net in other.amplified]
        self.logic += [nets[net] for net in other.logic]
        for inner in (Inclusion(other.name, tuple(other.parts)), *other.inclusions):
            self.inclusions.append(replace(inner, parts=tuple(map(parts.__getitem__, inner.parts))))
        for group in other.unmatched:
            self.unmatched.append(replace(group, parts=tuple(map(parts.__getitem__, group.parts))))
        levels = {nets[net]: volts for net, volts in other.expected.items() if net in nets}
        self.expected = levels | self.expected
        self.allow_met5 |= other.allow_met5
        self.under_capacitors |= other.under_capacitors

    def include_twins(
        self,
        other: "Schematic",
        left: tuple[str, dict[str, str]],
        right: tuple[str, dict[str, str]],
    ) -> None:
        """Include a circuit twice, as mirror images. Each side is a prefix and its connections."""
        other = other.flattened()
        plain = replace(other, mirrored_parts=[], adjacent=[], mirrored_nets=[])
        for prefix, connections in (left, right):
            self.include(plain, prefix, **connections)
        for name in other.parts:
            self.mirror(f"{left[0]}_{name}", f"{right[0]}_{name}")
        for net in other.nets:
            if net not in other.pins:
                self.mirror_nets(f"{left[0]}_{net}", f"{right[0]}_{net}")

    def check_connections(self, name: str, connections: Collection[str]) -> None:
        """Refuse to be wired as `name` by anything but exactly its pins."""
        if wrong := sorted(set(connections) ^ set(self.pins)):
            raise InputError(f"{name}: connect exactly the pins of {self.name}; see {wrong}")

    def flattened(self) -> "Schematic":
        """All its parts and all its intent on one level."""
        return self

    @property
    def is_all_logic(self) -> bool:
        """Whether it has nothing but standard cells, and so nothing to guard from them."""
        return all(isinstance(part, StandardCell) for part in self.parts.values())

    @property
    def terminals(self) -> set[str]:
        """The nets that something beside its own parts reaches."""
        return set(self.pins)

    @property
    def nets(self) -> tuple[str, ...]:
        """Pins first, then the nets between parts."""
        inner = (net for part in self.parts.values() for net in part.nets)
        return tuple(dict.fromkeys((*self.pins, *inner)))

    def pins_of(self, *roles: Role) -> list[Pin]:
        """The pins that have one of these roles."""
        return [pin for pin in self.pins.values() if pin.role in roles]

    @property
    def substrate(self) -> str | None:
        """The net of the p-substrate: of the grounds, the one that most parts take it for."""
        bodies, grounds = self._bodies(), [pin.name for pin in self.pins_of(Role.GROUND)]
        return max(grounds or bodies, key=bodies.__getitem__, default=None)

    def _bodies(self) -> Counter[str]:
        """How many parts take each net for the substrate."""
        bodies = Counter[str]()
        for part in self.parts.values():
            if net := substrate_of(part):  # what can't be isolated has the last word
                bodies[net] += 1 if "deep_well" in type(part).model_fields else len(self.parts)
        return bodies

    @property
    def rails(self) -> set[str]:
        """The supplies and the grounds."""
        return {pin.name for pin in self.pins_of(Role.SUPPLY, Role.GROUND)}

    def _driven(self) -> set[str]:
        """The nets that one of its own parts conducts to."""
        driven: set[str] = set()
        for part in self.parts.values():
            if isinstance(part, Fet):
                driven |= {part.d, part.s}
            elif not isinstance(part, Capacitor | Combs | PseudoResistor | Diode | Varactor):
                driven |= {*part.nets} - {getattr(part, "body", None)}
        return driven

    @property
    def true_matches(self) -> list[Match]:
        """The groups of several parts, but for those that are known to go without matching."""
        known = [{*group.parts} for group in self.unmatched if group.side_by_side]
        return [m for m in self.matches if m.parts[1:] and not any({*m.parts} <= k for k in known)]

    @property
    def adjacent_pairs(self) -> list[tuple[str, str]]:
        """The mirrored parts that must match, and so lie near each other."""
        return [(a, b) for a, b in self.mirrored_parts if a in self.adjacent and a != b]

    @property
    def repeats(self) -> list[Inclusion]:
        """The outermost copies of those subcircuits that are included more than once."""
        uses, taken, found = Counter(copy.kind for copy in self.inclusions), set[str](), []
        for copy in sorted(self.inclusions, key=lambda copy: -len(copy.parts)):
            parts = tuple(name for name in copy.parts if name in self.parts)
            if uses[copy.kind] > 1 and len(parts) >= _LEAST_REPEATED and taken.isdisjoint(parts):
                taken.update(parts)
                found.append(replace(copy, parts=parts))
        return found
