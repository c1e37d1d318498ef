"""Differential and cross-coupled pairs, and the symmetry that spreads from them."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from pdk_cells.parts.primitives import Capacitor, Fet, Part, Resistor
from pdk_cells.parts.special import Bipolar, StandardCell
from topologies.circuit import Circuit, Unmatched
from topologies.imported.normal_form import fets_of, is_short, polarity, size_of, unit_of

DIFFERENTIAL = "differential pair"
#: More devices on one tail than this are switches, and no pairs.
_BUSIEST_TAIL = 8
#: Among more equal switches on one clock than this, two halves are not looked for.
_BUSIEST_CLOCK = 24


@dataclass(frozen=True)
class Twins:
    """Two equal parts. Those that began a symmetry have a `kind`."""

    parts: tuple[Part, Part]
    #: The second's net for each of the first's; none if their surroundings are not alike.
    nets: dict[str, str]
    kind: str = ""


def find_twins(circuit: Circuit, taken: Collection[str]) -> list[Twins]:
    """The pairs among the parts that are not `taken`, and all that mirror each other round them."""
    search = _Search(circuit, taken)
    search.spread()
    for a, b, kind in search.seeds():
        if a.name in search.free and b.name in search.free:
            # A gate on a reference, or on the last stage's output, does not spoil the rest.
            nets = search.correspondence(a, b) or search.correspondence(a, b, but="g")
            search.add(Twins((a, b), nets or {}, kind))
            search.spread()
    search.halves()
    for a, b, reason in search.near_pairs:
        if a.name in search.free and b.name in search.free:
            circuit.unmatched.append(Unmatched((a.name, b.name), reason))
    return search.found


def match_twins(circuit: Circuit, twins: list[Twins], dummies: int) -> None:
    """Interleave the twins that act as one, and mirror them all, each with any group it is in."""
    group_of = {name: match.parts for match in circuit.matches for name in match.parts}
    twin_of = {a.name: b.name for twin in twins for a, b in (twin.parts, twin.parts[::-1])}
    images = {a: b for pair in circuit.mirrored_nets for a, b in (pair, pair[::-1])}
    for twin in twins:
        a, b = twin.parts
        left, right = (group_of.get(part.name, (part.name,)) for part in twin.parts)
        if left == right or {twin_of.get(name) for name in left} == set(right):
            circuit.mirror(a.name, b.name)
            if (kind := _together(twin)) and len(left) == 1:
                circuit.match(a.name, b.name, dummies=dummies, kind=kind)
        for one, other in twin.nets.items():
            if one != other and one not in images:
                circuit.mirror_nets(one, other)
                images[one], images[other] = other, one
    # A mirror between the two sides has no twins, as its gate is on one of them, but is their load.
    for match in circuit.matches:
        fets = [fet for name in match.parts if isinstance(fet := circuit.parts[name], Fet)]
        for a, b in combinations(fets, 2):
            if images.get(a.d) == b.d and a.name not in twin_of and size_of(a) == size_of(b):
                circuit.mirror(a.name, b.name)


def _together(twins: Twins) -> str:
    """What two twins are, if they are better interleaved than set apart."""
    a, b = twins.parts
    if isinstance(a, Resistor) and isinstance(b, Resistor) and a.units > 1 and a.body == b.body:
        return "resistors of one unit"
    if not (isinstance(a, Fet) and isinstance(b, Fet)) or unit_of(a) != unit_of(b):
        return ""
    if twins.kind or (a.g, b.g) == (b.d, a.d):
        return twins.kind or "cross-coupled pair"
    return "" if a.g != b.g else "loads" if a.s == b.s else "cascodes"


class _Search:
    def __init__(self, circuit: Circuit, taken: Collection[str]) -> None:
        self.circuit, self.rails = circuit, circuit.rails
        self.free = {
            name: part
            for name, part in circuit.parts.items()
            if name not in taken and not isinstance(part, StandardCell | Bipolar)
        }
        self.users: dict[str, list[Part]] = defaultdict(list)
        for part in circuit.parts.values():
            for net in part.nets:
                self.users[net].append(part)
        self.images = {a: b for pair in circuit.mirrored_nets for a, b in (pair, pair[::-1])}
        self.waiting = deque(pair for pair in circuit.mirrored_nets if pair[0] != pair[1])
        self.found: list[Twins] = []
        self.near_pairs: list[tuple[Fet, Fet, str]] = []

    def add(self, twins: Twins) -> None:
        self.found.append(twins)
        for part in twins.parts:
            del self.free[part.name]
        for left, right in twins.nets.items():
            if left != right and left not in self.images:
                self.waiting.append((left, right))
            self.images[left], self.images[right] = right, left

    def spread(self) -> None:
        """Take any two equal parts on two nets that are each other's images."""
        while self.waiting:
            left, right = self.waiting.popleft()
            alike = defaultdict(list)
            for part in self._free_on(right):
                alike[size_of(part)].append(part)
            for a in self._free_on(left):
                for b in sorted(alike[size_of(a)], key=lambda b: len({*a.nets} - {*b.nets})):
                    unpaired = a is not b and a.name in self.free and b.name in self.free
                    if unpaired and (nets := self.correspondence(a, b)):
                        self.add(Twins((a, b), nets))

    def _free_on(self, net: str) -> list[Part]:
        return [part for part in self.users[net] if part.name in self.free]

    def halves(self) -> None:
        """Mirror about two switches on one clock, if all that they lead to comes in twos."""
        clocked = defaultdict(list)
        for fet in fets_of(self.circuit):
            if is_short(fet) and fet.g not in self.rails:
                clocked[fet.g, size_of(fet)].append(fet)
        for fets in (fets for fets in clocked.values() if len(fets) <= _BUSIEST_CLOCK):
            for a, b in combinations(fets, 2):
                free = a.name in self.free and b.name in self.free
                if free and (nets := self.correspondence(a, b)):
                    self._try(Twins((a, b), nets))

    def _try(self, seed: Twins) -> None:
        before = dict(self.free), dict(self.images), list(self.found)
        self.add(seed)
        self.spread()
        new = self.found[len(before[2]) :]
        sided = {net for twins in new for net, image in twins.nets.items() if net != image}
        parts = [part for twins in new for part in twins.parts]
        whole = not any(self._free_on(net) for net in sided)
        # Equal gates of logic are alike too, but hold no charge.
        if not (whole and any(isinstance(part, Capacitor) for part in parts)):
            self.free, self.images, self.found = before
            return
        for i, twins in enumerate(new, len(before[2])):
            a, b = twins.parts
            if isinstance(a, Fet) and isinstance(b, Fet) and a.g == b.g and is_short(a):
                self.found[i] = replace(twins, kind="switches on one clock")

    def correspondence(self, a: Part, b: Part, but: str = "") -> dict[str, str] | None:
        """The net of `b` for each of `a`, `but` on one terminal, if the images known allow it."""
        ends = {Fet: {"d": "s", "s": "d"}, Resistor: {"a": "b", "b": "a"}}.get(type(a), {})
        for swap in ({}, ends):
            nets: dict[str, str] = {}
            for terminal in (terminal for terminal in a.terminals if terminal != but):
                left, right = getattr(a, terminal), getattr(b, swap.get(terminal, terminal))
                known = [self.images.get(net, nets.get(net)) for net in (left, right)]
                if known[0] not in (None, right) or known[1] not in (None, left):
                    break
                if left != right and {left, right} & {*self.rails, None}:
                    break
                if left is not None:
                    nets[left], nets[right] = right, left
            else:
                return {net: nets[net] for net in a.nets if net in nets}
        return None

    def seeds(self) -> list[tuple[Fet, Fet, str]]:
        """Differential pairs, the largest first, and then cross-coupled ones."""
        fets = [fet for fet in fets_of(self.circuit) if fet.name in self.free and fet.d != fet.s]
        pairs = sorted(self._differential(fets), key=lambda pair: -pair[0].w * pair[0].l)
        crossed = defaultdict(list)
        for fet in fets:
            if fet.g != fet.d and self.rails.isdisjoint((fet.g, fet.d)):
                crossed[size_of(fet), fet.s, frozenset((fet.g, fet.d))].append(fet)
        latches = (
            crossing
            for crossing in crossed.values()
            if len(crossing) == 2 and crossing[0].g == crossing[1].d
        )
        return [(a, b, DIFFERENTIAL) for a, b in pairs] + [
            (a, b, "cross-coupled pair") for a, b in latches
        ]

    def _differential(self, fets: list[Fet]) -> Iterator[tuple[Fet, Fet]]:
        """Equal MOSFETs whose sources meet off the rails, on a net that something else feeds."""
        across = Counter(frozenset((fet.d, fet.s)) for fet in fets_of(self.circuit))
        tails = defaultdict(list)
        for fet in fets:
            switch = any(
                isinstance(other, Fet)
                and polarity(other) != polarity(fet)
                and {other.d, other.s} == {fet.d, fet.s}
                for other in (self.users[fet.s] if across[frozenset((fet.d, fet.s))] > 1 else ())
            )
            if (
                not switch
                and fet.g not in self.rails
                and (tail := self._tail(fet)) not in self.rails
            ):
                tails[polarity(fet), tail].append(fet)
        for (_, tail), group in tails.items():
            if len(group) > _BUSIEST_TAIL or not self._is_fed(tail, group):
                continue
            if all(map(is_short, group)) and self._holds_a_sample(tail):
                continue
            for a, b in combinations(group, 2):
                if a.g == b.g or a.d == b.d or (a.g, b.g) == (b.d, a.d):
                    continue
                if size_of(a) == size_of(b):
                    yield a, b
                elif len(group) == 2:
                    unlike = [key for key, value in unit_of(a).items() if value != unit_of(b)[key]]
                    words = " and ".join(unlike) or "width"
                    self.near_pairs.append(
                        (a, b, f"they share the tail {tail}, but differ in {words}")
                    )

    def _tail(self, fet: Fet) -> str:
        """The source's net, or the far end of a resistor that is all there is on it."""
        match [part for part in self.users[fet.s][:3] if part is not fet]:
            case [Resistor() as resistor] if fet.s not in self.circuit.pins:
                return resistor.a if resistor.b == fet.s else resistor.b
        return fet.s

    def _holds_a_sample(self, net: str) -> bool:
        """Whether a net has a capacitor or a gate, and no current source."""
        fets = [part for part in self.users[net] if isinstance(part, Fet)]
        sunk = any(fet.d == net and fet.s in self.rails and not is_short(fet) for fet in fets)
        plates = any(isinstance(part, Capacitor) for part in self.users[net])
        return not sunk and (plates or any(fet.g == net for fet in fets))

    def _is_fed(self, tail: str, group: list[Fet]) -> bool:
        """Whether a net is a pin, or has a resistor or a drain that is none of the group's."""
        sources = {fet.s for fet in group} - {tail}
        return tail in self.circuit.pins or any(
            (isinstance(part, Fet) and part.d == tail and polarity(part) == polarity(group[0]))
            or (isinstance(part, Resistor) and sources.isdisjoint(part.nets))
            for part in self.users[tail]
        )
