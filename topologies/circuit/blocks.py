"""A circuit's own parts, gathered into the cells that draw them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.parts.dac_array import DacArray, is_a_dac
from pdk_cells.parts.dummy_fingers import out_of_parallel
from pdk_cells.parts.folding import of_one_unit
from pdk_cells.parts.groups import (
    BipolarArray,
    Block,
    CapArray,
    FetChain,
    FetGroup,
    ResistorArray,
    block_parts,
)
from pdk_cells.parts.primitives import Capacitor, Fet, Part, Resistor
from pdk_cells.parts.special import Bipolar, StandardCell
from pdk_cells.sky130.devices import DEVICES
from topologies.circuit.faults import check
from topologies.circuit.intent import Match
from topologies.circuit.pins import Role
from topologies.circuit.schematic import Schematic, substrate_of
from topologies.structure.abutment import chains_of, rows_of
from topologies.structure.current_mirrors import mirrored_across_cells


def blocks_of(circuit: Schematic) -> list[Block]:
    """The cells to draw: matched groups, chains of small devices, rows of logic, the rest."""
    check(circuit)
    substrate = circuit.substrate
    parts = {name: _isolated(circuit, part, substrate) for name, part in circuit.parts.items()}
    groups = {name: match for match in circuit.matches for name in match.parts}
    apart = mirrored_across_cells(
        (part for part in parts.values() if isinstance(part, Fet)),
        {name: match.parts[0] for name, match in groups.items()},
        circuit.rails,
        set(circuit.logic),
    )
    taken = {*groups, *apart}
    found = _abutted(circuit, [part for name, part in parts.items() if name not in taken])
    drawn = {*groups, *(part.name for block in found for part in block_parts(block))}
    lone = [Match((name,), dummies=0) for name in parts if name not in drawn]
    for match in (*circuit.matches, *lone):
        block = _block(circuit, match, [parts[name] for name in match.parts], substrate)
        found.append(block if apart.isdisjoint(match.parts) else block.replace(apart=True))
    found = out_of_parallel(found)
    place = {name: i for i, name in enumerate(parts)}
    return sorted(found, key=lambda block: min(place[part.name] for part in block_parts(block)))


def _abutted(circuit: Schematic, lone: Sequence[Part]) -> list[Block]:
    """The chains and rows that some unmatched parts make. None spans two repeats."""
    mirrored = {name for pair in circuit.mirrored_parts for name in pair}
    within = {name: i for i, repeat in enumerate(circuit.repeats) for name in repeat.parts}
    uses = Counter(net for part in circuit.parts.values() for net in part.nets)
    wired = {*circuit.terminals, *circuit.weights, *circuit.currents}
    wired |= {net for pair in circuit.mirrored_nets for net in pair}
    wired |= {guard.by for guard in circuit.guards.values()}
    rails, scopes = circuit.rails, defaultdict(list)
    for part in lone:
        plain = part.name not in mirrored and circuit.guards.keys().isdisjoint(part.nets)
        if plain and isinstance(part, Fet) and part.b in rails and FetChain.takes(part):
            scopes[within.get(part.name)].append(part)
    private = {net for net, count in uses.items() if count == 2} - wired - circuit.expected.keys()
    chains = [chain for fets in scopes.values() for chain in chains_of(fets, rails, private)]
    cells = [part for part in lone if isinstance(part, StandardCell)]
    others = (part for part in circuit.parts.values() if not isinstance(part, StandardCell))
    shared = {*wired, *circuit.guards, *(net for part in others for net in part.nets)}
    return [*chains, *rows_of(cells, shared, ringed=not circuit.is_all_logic)]


def _block(circuit: Schematic, match: Match, parts: Sequence[Any], substrate: str | None) -> Block:
    name, kinds = match.parts[0], {type(part) for part in parts}
    if kinds == {Fet}:
        how = {"pattern": match.pattern, "dummies": match.dummies, "rows": match.rows}
        return FetGroup(name=name, fets=tuple(parts), **how)
    if kinds == {Capacitor} and is_a_dac(parts, circuit.guards):
        ring = match.dummy_net or substrate
        return DacArray(
            name=name, capacitors=tuple(parts), ring=ring, dummies=bool(match.dummies and ring)
        )
    if kinds == {Capacitor}:
        nets = [net for part in parts for net in (part.top, part.bottom)]
        guards = [circuit.guards[net] for net in nets if net in circuit.guards]
        quiet = next((guard.by for guard in guards if guard.drawn), substrate)
        ringed = match.dummies or (guards and len(parts) > 1)
        dummy = match.dummy_net or (quiet if ringed else None)
        return CapArray(name=name, capacitors=tuple(parts), dummy=dummy, rows=match.rows)
    if kinds == {Bipolar}:
        return BipolarArray(name=name, bipolars=tuple(parts))
    if kinds == {Resistor} and len(parts) > 1:
        unlike = len({part.segment_length for part in parts}) > 1
        return ResistorArray(name=name, resistors=tuple((unlike and of_one_unit(parts)) or parts))
    if len(parts) == 1 and kinds != {StandardCell}:
        return parts[0]
    raise InputError(
        "a match is all MOSFETs or all capacitors, all resistors or all bipolars: "
        + ", ".join(match.parts)
    )


def _isolated(circuit: Schematic, part: Part, substrate: str | None) -> Part:
    """The part, in a well of its own if its body is not on the substrate's net."""
    body = substrate_of(part)
    if body is None or body == substrate:
        return part
    supplies = sorted(circuit.pins_of(Role.SUPPLY), key=lambda pin: -(pin.value or 0))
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
