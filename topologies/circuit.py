"""A circuit: its pins, its parts, and what the layout has to honour. It holds no coordinates."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, TypeVar

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.parts.dummy_fingers import out_of_parallel
from pdk_cells.parts.groups import (
    BipolarArray,
    Block,
    CapArray,
    FetChain,
    FetGroup,
    Pattern,
    ResistorArray,
    block_elements,
    block_parts,
)
from pdk_cells.parts.netlist import Netlist
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, Net, Part, PseudoResistor, Resistor
from pdk_cells.parts.special import Bipolar, StandardCell, Varactor
from pdk_cells.sky130.devices import DEVICES, FETS, FetName, is_a
from pdk_cells.sky130.traits import Polarity
from topologies.register import Register
from topologies.structure.abutment import chains_of, rows_of
from topologies.structure.current_mirrors import mirrored_across_cells
from topologies.structure.supplies import check_supplies

P = TypeVar("P", bound=Part)
#: The most parts in one layout. A standard cell is one, and so are a device's fingers or plates.
MOST_PARTS = 3000
#: A smaller subcircuit is not worth keeping together when it is repeated.
_LEAST_REPEATED = 5


class Role(StrEnum):
    """What a pin is for. Benches and the layout's pin placement go by it."""

    SUPPLY = "supply"
    GROUND = "ground"
    REFERENCE = "reference"
    BIAS = "bias"
    INPUT = "input"
    INPUT_N = "input_n"
    OUTPUT = "output"
    OUTPUT_N = "output_n"
    CLOCK = "clock"
    OTHER = "other"


class Pin(Params):
    """A pin and what the outside world puts on it.

    `value` is volts for a supply or reference, amperes into the pin for a bias (negative when the
    current is drawn out), the DC level for an input, and hertz for a clock.
    """

    name: Net
    role: Role = Role.OTHER
    value: float | None = None


@dataclass(frozen=True)
class Match:
    """Parts drawn as one interleaved cell."""

    parts: tuple[str, ...]
    pattern: Pattern = "common_centroid"
    dummies: int = 1
    rows: int | None = None
    dummy_net: str | None = None
    #: What the parts are together, such as a "current mirror".
    kind: str = "group"


@dataclass(frozen=True)
class Subcircuit:
    """The parts of one instance of a subcircuit."""

    kind: str
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Unmatched:
    """Parts that look as if they should match, and why they are not drawn so."""

    parts: tuple[str, ...]
    reason: str


@dataclass(frozen=True)
class Guard:
    """A shield around `net`, tied to `by`. Undrawn, its room is still kept clear."""

    net: str
    by: str
    drawn: bool = True
    #: Another net at the guard's voltage, which carries the shield on outside its macro.
    beyond: str | None = None


def _substrate_of(part: Part) -> str | None:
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


def check_size(name: str, parts: int) -> None:
    """Refuse a circuit that is too large to lay out."""
    if parts > MOST_PARTS:
        raise InputError(
            f"{name} has {parts:,} devices, and at most {MOST_PARTS:,} can be laid out as one; "
            "lay out its subcircuits one by one"
        )


@dataclass
class Circuit:
    """A flat circuit, built up by calling its methods in the order one would read a schematic."""

    name: str
    pins: dict[str, Pin] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    matches: list[Match] = field(default_factory=list)
    #: Parts that face each other across the layout's axis. A part paired with itself lies on it.
    mirrored_parts: list[tuple[str, str]] = field(default_factory=list)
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
    #: Bring each pin out to a bond pad.
    pads: bool = False
    #: The length of a lead in front of each input, µm. See `topologies.chip.leads`.
    lead_um: float = 0
    #: The most direct current in a net, A, where that may be more than a plain wire carries.
    currents: dict[str, float] = field(default_factory=dict)
    #: The most current in any net, A, if that is known. Small currents allow thinner wiring.
    most_a: float | None = None
    #: Nets that can't bear a shield's capacitance, so that nothing lies under their capacitors.
    unloaded: list[str] = field(default_factory=list)
    subcircuits: list[Subcircuit] = field(default_factory=list)
    unmatched: list[Unmatched] = field(default_factory=list)
    #: The nets of static logic, which rest at a rail and carry no signal.
    logic: list[str] = field(default_factory=list)
    #: Inner nets that carry the amplified signal, which keep away from the inputs as outputs do.
    amplified: list[str] = field(default_factory=list)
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

    def mirror(self, left: str, right: str | None = None) -> None:
        """Place two parts as mirror images, or one on the axis. A matched group moves as one."""
        self.mirrored_parts.append((left, right or left))

    def mirror_nets(self, left: str, right: str | None = None) -> None:
        """Route two nets as mirror images, or one symmetrically about the axis."""
        self.mirrored_nets.append((left, right or left))

    def guard(self, net: str, by: str, *, drawn: bool = True) -> None:
        """Enclose a net's wiring in a shield on the net `by`."""
        self.guards[net] = Guard(net, by, drawn)

    @contextmanager
    def island(self) -> Iterator[None]:
        """Place the parts that are added meanwhile as one block, beside the rest."""
        before = len(self.parts)
        yield
        self.islands.append(tuple(self.parts)[before:])

    def include(self, other: "Circuit", prefix: str, **connections: str) -> None:
        """Copy in a circuit with its intent. Its parts and inner nets become `prefix_name`.

        With an empty prefix they keep their names.
        """
        if wrong := sorted(set(connections) ^ set(other.pins)):
            raise InputError(f"{prefix}: connect exactly the pins of {other.name}; see {wrong}")
        lead = prefix and f"{prefix}_"
        nets = {net: connections.get(net, lead + net) for net in other.nets}
        parts = {name: lead + name for name in other.parts}
        for name, part in other.parts.items():
            self.add(part.renamed(parts[name], nets))
        for match in other.matches:
            members = tuple(parts[name] for name in match.parts)
            dummy_net = match.dummy_net and nets[match.dummy_net]
            self.matches.append(replace(match, parts=members, dummy_net=dummy_net))
        self.mirrored_parts += [(parts[a], parts[b]) for a, b in other.mirrored_parts]
        self.mirrored_nets += [(nets[a], nets[b]) for a, b in other.mirrored_nets]
        for guard in other.guards.values():
            self.guard(nets[guard.net], nets[guard.by], drawn=guard.drawn)
        self.weights |= {nets[net]: weight for net, weight in other.weights.items()}
        self.currents |= {nets[net]: amperes for net, amperes in other.currents.items()}
        self.unloaded += [nets[net] for net in other.unloaded]
        self.islands += [tuple(map(parts.__getitem__, island)) for island in other.islands]
        self.amplified += [nets[net] for net in other.amplified]
        self.logic += [nets[net] for net in other.logic]
        for inner in (Subcircuit(other.name, tuple(other.parts)), *other.subcircuits):
            self.subcircuits.append(
                replace(inner, parts=tuple(map(parts.__getitem__, inner.parts)))
            )
        self.expected = {nets[net]: v for net, v in other.expected.items()} | self.expected
        self.allow_met5 |= other.allow_met5
        self.under_capacitors |= other.under_capacitors

    def include_twins(
        self, other: "Circuit", left: tuple[str, dict[str, str]], right: tuple[str, dict[str, str]]
    ) -> None:
        """Include a circuit twice, as mirror images. Each side is a prefix and its connections."""
        plain = replace(other, mirrored_parts=[], mirrored_nets=[])
        for prefix, connections in (left, right):
            self.include(plain, prefix, **connections)
        for name in other.parts:
            self.mirror(f"{left[0]}_{name}", f"{right[0]}_{name}")
        for net in other.nets:
            if net not in other.pins:
                self.mirror_nets(f"{left[0]}_{net}", f"{right[0]}_{net}")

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
        bodies = Counter[str]()
        for part in self.parts.values():
            if net := _substrate_of(part):  # what can't be isolated has the last word
                bodies[net] += 1 if "deep_well" in type(part).model_fields else len(self.parts)
        grounds = [pin.name for pin in self.pins_of(Role.GROUND)]
        return max(grounds or bodies, key=bodies.__getitem__, default=None)

    @property
    def rails(self) -> set[str]:
        """The supplies and the grounds."""
        return {pin.name for pin in self.pins_of(Role.SUPPLY, Role.GROUND)}

    @property
    def high_impedance_nets(self) -> list[str]:
        """The inputs, and the inner nets that nothing drives."""
        driven: set[str] = set()
        for part in self.parts.values():
            if isinstance(part, Fet):
                driven |= {part.d, part.s}
            elif not isinstance(part, Capacitor | PseudoResistor | Diode | Varactor):
                driven |= {*part.nets} - {getattr(part, "body", None)}
        inner = [net for net in self.nets if net not in driven and net not in self.pins]
        return [pin.name for pin in self.pins_of(Role.INPUT, Role.INPUT_N)] + inner

    @property
    def audited(self) -> dict[str, Guard]:
        """The guards whose nets extraction solves finely."""
        return self.guards

    @property
    def repeats(self) -> list[Subcircuit]:
        """The outermost instances of those subcircuits that are used more than once."""
        uses, taken, found = Counter(it.kind for it in self.subcircuits), set[str](), []
        for instance in sorted(self.subcircuits, key=lambda it: -len(it.parts)):
            parts = tuple(name for name in instance.parts if name in self.parts)
            if (
                uses[instance.kind] > 1
                and len(parts) >= _LEAST_REPEATED
                and taken.isdisjoint(parts)
            ):
                taken.update(parts)
                found.append(replace(instance, parts=parts))
        return found

    def blocks(self) -> list[Block]:
        """The cells to draw: matched groups, chains of small devices, rows of logic, the rest."""
        self._check()
        substrate = self.substrate
        parts = {name: self._isolated(part, substrate) for name, part in self.parts.items()}
        groups = {name: match for match in self.matches for name in match.parts}
        apart = mirrored_across_cells(
            (part for part in parts.values() if isinstance(part, Fet)),
            {name: match.parts[0] for name, match in groups.items()},
            self.rails,
            set(self.logic),
        )
        taken = {*groups, *apart}
        found = self._abutted([part for name, part in parts.items() if name not in taken])
        drawn = {*groups, *(part.name for block in found for part in block_parts(block))}
        lone = [Match((name,), dummies=0) for name in parts if name not in drawn]
        for match in (*self.matches, *lone):
            block = self._block(match, [parts[name] for name in match.parts], substrate)
            found.append(block if apart.isdisjoint(match.parts) else block.replace(apart=True))
        found = out_of_parallel(found)
        place = {name: i for i, name in enumerate(parts)}
        return sorted(found, key=lambda it: min(place[part.name] for part in block_parts(it)))

    def netlist(self) -> Netlist:
        """The schematic, with the dummies and junction areas that the layout will have."""
        elements = [element for block in self.blocks() for element in block_elements(block)]
        return Netlist(self.name, tuple(self.pins), tuple(elements))

    def _abutted(self, lone: Sequence[Part]) -> list[Block]:
        """The chains and rows that some unmatched parts make. None spans two repeats."""
        mirrored = {name for pair in self.mirrored_parts for name in pair}
        within = {name: i for i, it in enumerate(self.repeats) for name in it.parts}
        uses = Counter(net for part in self.parts.values() for net in part.nets)
        named = {*self.pins, *self.expected, *self.weights, *self.currents}
        named |= {net for pair in self.mirrored_nets for net in pair}
        named |= {guard.by for guard in self.guards.values()}
        rails, scopes = self.rails, defaultdict(list)
        for part in lone:
            plain = part.name not in mirrored and self.guards.keys().isdisjoint(part.nets)
            if plain and isinstance(part, Fet) and part.b in rails and FetChain.takes(part):
                scopes[within.get(part.name)].append(part)
        private = {net for net, count in uses.items() if count == 2} - named
        chains = [it for fets in scopes.values() for it in chains_of(fets, rails, private)]
        return [*chains, *rows_of([part for part in lone if isinstance(part, StandardCell)])]

    def _block(self, match: Match, parts: Sequence[Any], substrate: str | None) -> Block:
        name, kinds = match.parts[0], {type(part) for part in parts}
        if kinds == {Fet}:
            how = {"pattern": match.pattern, "dummies": match.dummies, "rows": match.rows}
            return FetGroup(name=name, fets=tuple(parts), **how)
        if kinds == {Capacitor}:
            nets = [net for part in parts for net in (part.top, part.bottom)]
            guards = [self.guards[net] for net in nets if net in self.guards]
            quiet = next((guard.by for guard in guards if guard.drawn), substrate)
            ringed = match.dummies or (guards and len(parts) > 1)
            dummy = match.dummy_net or (quiet if ringed else None)
            return CapArray(name=name, capacitors=tuple(parts), dummy=dummy, rows=match.rows)
        if kinds == {Bipolar}:
            return BipolarArray(name=name, bipolars=tuple(parts))
        if kinds == {Resistor} and len(parts) > 1:
            return ResistorArray(name=name, resistors=tuple(parts))
        if len(parts) == 1 and kinds != {StandardCell}:
            return parts[0]
        raise InputError(
            "a match is all MOSFETs or all capacitors, all resistors or all bipolars: "
            + ", ".join(match.parts)
        )

    def _isolated(self, part: Part, substrate: str | None) -> Part:
        """The part, in a well of its own if its body is not on the substrate's net."""
        body = _substrate_of(part)
        if body is None or body == substrate:
            return part
        supplies = sorted(self.pins_of(Role.SUPPLY), key=lambda pin: -(pin.value or 0))
        if "deep_well" not in type(part).model_fields:
            raise InputError(f"{part.name} lies on the substrate, {substrate}, not on {body}")
        if isinstance(part, StandardCell):  # its own n-wells join the deep one
            return part.replace(deep_well=dict(part.pins)["VPB"])
        positive = not supplies or body in (pin.name for pin in supplies)
        if isinstance(part, Resistor) and DEVICES[part.model].layer == "poly" and positive:
            return part.replace(in_nwell=True)
        if not supplies:
            raise InputError(
                f"{part.name} has its bulk on {body}, not on the substrate's {substrate}; "
                "give it a deep_well, or give the circuit a supply pin for one"
            )
        return part.replace(deep_well=supplies[0].name)

    def _check(self) -> None:
        check_size(self.name, len(self.parts))
        rails = ([pin.name for pin in self.pins_of(role)] for role in (Role.SUPPLY, Role.GROUND))
        check_supplies(self.name, self.parts.values(), self.pins, *rails)
        nets = set(self.nets)
        if len({net.lower() for net in nets}) < len(nets):
            twins = [n for n in self.nets if sum(n.lower() == other.lower() for other in nets) > 1]
            raise InputError(f"SPICE ignores case, so it would join the nets {', '.join(twins)}")
        matched = Counter(name for match in self.matches for name in match.parts)
        for name in [*matched, *(name for pair in self.mirrored_parts for name in pair)]:
            if name not in self.parts:
                raise InputError(f"{self.name} has no part named {name}")
            if matched[name] > 1:
                raise InputError(f"{name} is in more than one matched group")
        named = [net for pair in self.mirrored_nets for net in pair]
        named += [net for guard in self.guards.values() for net in (guard.net, guard.by)]
        named += [*self.currents, *self.unloaded]
        for net in [*named, *self.weights, *(m.dummy_net for m in self.matches if m.dummy_net)]:
            if net not in nets:
                raise InputError(f"{self.name} has no net named {net}")
        for guard in self.guards.values():
            if guard.by in self.guards:
                raise InputError(f"{guard.by} guards {guard.net}, so it can't be guarded itself")
        for part in self.parts.values():
            if isinstance(part, Capacitor) and (part.stacked or part.upper) and not self.allow_met5:
                kind = "stacked" if part.stacked else "an upper MiM"
                raise InputError(f"{part.name} is {kind}, which needs met5; set allow_met5")
