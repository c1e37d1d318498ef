"""Finding the pairs, mirrors and symmetry of a circuit that comes with no hints."""

from collections import defaultdict
from itertools import combinations

from pdk_cells.parts import Fet, Part
from topologies.circuit import Circuit, Role

_LARGEST_GROUP = 8


def discover(circuit: Circuit, *, dummies: int = 0) -> None:
    """Add intent for the parts that have none.

    A differential pair is two equal MOSFETs whose sources meet off the rails. Symmetry spreads from
    there to any two equal parts whose nets are each other's images. A current mirror is MOSFETs of
    one finger size on the gate and source of a diode-connected one.
    """
    rails = {pin.name for pin in circuit.pins_of(Role.SUPPLY, Role.GROUND)}
    hinted = {name for match in circuit.matches for name in match.parts}
    hinted |= {name for pair in circuit.mirrored_parts for name in pair}
    free = {name: part for name, part in circuit.parts.items() if name not in hinted}
    for group in _mirrors([part for part in free.values() if isinstance(part, Fet)]):
        circuit.match(*(free.pop(fet.name).name for fet in group), dummies=dummies)

    images = {a: b for pair in circuit.mirrored_nets for a, b in (pair, pair[::-1])}
    while found := _next_twins(list(free.values()), images, rails):
        a, b, nets = found
        del free[a.name], free[b.name]
        circuit.mirror(a.name, b.name)
        if isinstance(a, Fet) and isinstance(b, Fet) and (a.s, a.b) == (b.s, b.b):
            circuit.match(a.name, b.name, dummies=dummies)
        for left, right in nets.items():
            if left != right and left not in images:
                circuit.mirror_nets(left, right)
            images[left], images[right] = right, left


def _mirrors(fets: list[Fet]) -> list[list[Fet]]:
    groups = defaultdict(list)
    for fet in fets:
        groups[fet.model, fet.l, fet.stack, fet.finger_width, fet.g, fet.s, fet.b].append(fet)
    return [
        sorted(group, key=lambda fet: fet.d != fet.g)[:_LARGEST_GROUP]
        for group in groups.values()
        if len(group) > 1 and any(fet.d == fet.g != fet.s for fet in group)
    ]


def _next_twins(
    parts: list[Part], images: dict[str, str], rails: set[str]
) -> tuple[Part, Part, dict[str, str]] | None:
    """Two parts that carry on the symmetry found so far or, failing that, that start one."""
    alike = defaultdict(list)
    for part in parts:
        alike[type(part), *(v for k, v in part if k not in (*part.terminals, "name"))].append(part)
    seed = None
    for a, b in (pair for group in alike.values() for pair in combinations(group, 2)):
        nets = _correspondence(a, b, images, rails)
        if nets and any(left != right and left in images for left, right in nets.items()):
            return a, b, nets
        if nets and seed is None and isinstance(a, Fet) and isinstance(b, Fet):
            apart = len({a.s, a.g, b.g, a.d, b.d}) == 5
            seed = (a, b, nets) if apart and a.s == b.s and a.s not in rails else None
    return seed


def _correspondence(
    a: Part, b: Part, images: dict[str, str], rails: set[str]
) -> dict[str, str] | None:
    """The net of `b` for each net of `a`, if that agrees with the images known."""
    known, nets = dict(images), {}
    for terminal in a.terminals:
        left, right = getattr(a, terminal), getattr(b, terminal)
        if left != right and {left, right} & {*rails, None}:
            return None
        if known.setdefault(left, right) != right or known.setdefault(right, left) != left:
            return None
        if left is not None:
            nets[left] = right
    return nets
