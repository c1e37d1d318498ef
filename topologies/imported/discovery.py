"""Finding the layout intent of a circuit that comes with no hints."""

from collections import defaultdict

from pdk_cells.parts.primitives import Fet
from topologies.circuit import Circuit
from topologies.imported.mirrors import amplified_nets, match_mirrors
from topologies.imported.normal_form import face_sources, fets_of, merge_parallel
from topologies.imported.ratios import match_ratios
from topologies.imported.symmetry import DIFFERENTIAL, find_twins, match_twins

#: What a square of a MOSFET is taken to carry, A: about that at 0.2 V of overdrive.
_AMPERES_A_SQUARE = 3e-6
_WORTH_NOTING_A = 0.25e-3


def discover(circuit: Circuit, *, dummies: int = 0) -> None:
    """Add intent for the parts that have none, and note in `unmatched` what could not be matched.

    Parts in parallel become one, and each MOSFET is turned with its source to its rail. Then come
    current mirrors with their cascodes, the symmetry that spreads from differential and
    cross-coupled pairs, and resistors, capacitors and bipolars in whole ratios.
    """
    hinted = {name for match in circuit.matches for name in match.parts}
    hinted |= {name for pair in circuit.mirrored_parts for name in pair}
    merge_parallel(circuit, hinted)
    face_sources(circuit)
    twins = find_twins(circuit, hinted)
    begun = {part.name for twin in twins if twin.kind for part in twin.parts}
    pairs = {part.name for twin in twins if twin.kind == DIFFERENTIAL for part in twin.parts}
    amplified = amplified_nets(circuit, (fet for fet in fets_of(circuit) if fet.name in pairs))
    match_mirrors(circuit, hinted | begun, dummies, amplified)
    match_twins(circuit, twins, dummies)
    match_ratios(circuit)
    circuit.currents = _currents(circuit) | circuit.currents


def _currents(circuit: Circuit) -> dict[str, float]:
    """From the sizes of the MOSFETs on each net, the current that can pass through it."""
    capacities, rails = defaultdict(list), circuit.rails
    for part in circuit.parts.values():
        if not isinstance(part, Fet):
            continue
        for net in {part.d, part.s} if part.d != part.s else ():
            capacities[net].append(_AMPERES_A_SQUARE * part.w / part.l / part.stack)
    found = {
        net: max(each) if net in circuit.pins else min(sum(each) - max(each), max(each))
        for net, each in capacities.items()
        if net not in rails
    }
    return {net: amperes for net, amperes in found.items() if amperes > _WORTH_NOTING_A}
