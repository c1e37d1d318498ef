"""What is refused in a circuit before it is drawn or simulated."""

from collections import Counter

from pdk_cells.common.errors import InputError
from pdk_cells.parts.primitives import Capacitor
from topologies.circuit.pins import Role
from topologies.circuit.schematic import Schematic
from topologies.structure.supplies import check_supplies

#: The most parts in one layout. A standard cell is one, and so are a device's fingers or plates.
MOST_PARTS = 3000


def check_size(name: str, parts: int) -> None:
    """Refuse a circuit that is too large to lay out."""
    if parts > MOST_PARTS:
        raise InputError(
            f"{name} has {parts:,} devices, and at most {MOST_PARTS:,} can be laid out as one; "
            "lay out its subcircuits one by one"
        )


def check(circuit: Schematic) -> None:
    """Refuse a circuit whose parts, nets and intent do not agree."""
    check_size(circuit.name, len(circuit.parts))
    rails = ([pin.name for pin in circuit.pins_of(role)] for role in (Role.SUPPLY, Role.GROUND))
    check_supplies(circuit.name, circuit.parts.values(), circuit.terminals, *rails)
    nets = set(circuit.nets)
    if len({net.lower() for net in nets}) < len(nets):
        spellings = Counter(net.lower() for net in nets)
        twins = [net for net in circuit.nets if spellings[net.lower()] > 1]
        raise InputError(f"SPICE ignores case, so it would join the nets {', '.join(twins)}")
    matched = Counter(name for match in circuit.matches for name in match.parts)
    for name in [*matched, *(name for pair in circuit.mirrored_parts for name in pair)]:
        if name not in circuit.parts:
            raise InputError(f"{circuit.name} has no part named {name}")
        if matched[name] > 1:
            raise InputError(f"{name} is in more than one matched group")
    named = [net for pair in circuit.mirrored_nets for net in pair]
    named += [net for guard in circuit.guards.values() for net in (guard.net, guard.by)]
    named += [*circuit.currents, *circuit.unloaded]
    for net in [*named, *circuit.weights, *(m.dummy_net for m in circuit.matches if m.dummy_net)]:
        if net not in nets:
            raise InputError(f"{circuit.name} has no net named {net}")
    for guard in circuit.guards.values():
        if guard.by in circuit.guards:
            raise InputError(f"{guard.by} guards {guard.net}, so it can't be guarded itself")
    for part in circuit.parts.values():
        if isinstance(part, Capacitor) and (part.stacked or part.upper) and not circuit.allow_met5:
            kind = "stacked" if part.stacked else "an upper MiM"
            raise InputError(f"{part.name} is {kind}, which needs met5; set allow_met5")
