"""The comparison, and what it says of each difference."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.devices import DEVICES
from pdk_cells.sky130.traits import Kind
from verification.common.status import Status
from verification.extract import Extraction, extract_layout
from verification.lvs.labels import (
    Mismatch,
    at_words,
    key_of,
    names_by_key,
    opens_and_shorts,
    pin_faults,
)
from verification.lvs.pairing import pair_nets
from verification.lvs.reduce import EXACT, Merged, merged, reduce
from verification.spice import schematic_of

_TERMINALS = {Kind.FET: ("drain", "gate", "source", "bulk"), Kind.RESISTOR: ("end", "end", "body")}


@dataclass(frozen=True)
class LvsResult:
    """The verdict, with every difference found."""

    status: Status
    top: str
    mismatches: tuple[Mismatch, ...]
    #: How many devices each side has, once merged.
    devices: Mapping[str, int]
    #: The sizes that agree only within Netgen's tolerance. They fail nothing.
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The result as plain data."""
        mismatches = [asdict(found) for found in self.mismatches]
        return asdict(self) | {"mismatches": mismatches, "notes": list(self.notes)}


def run_lvs(
    gds: str | Path,
    schematic: Netlist | str | Path,
    top: str | None = None,
    *,
    subcircuit: str | None = None,
) -> LvsResult:
    """Compare any SKY130 layout with its schematic.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        schematic: A netlist, or a SPICE file that has a subcircuit named like the layout's cell.
        top: The cell, if the file has several top cells.
        subcircuit: The file's subcircuit, if it is not named like the cell and is in doubt.

    Example:
        >>> print(run_lvs("runs/lcn/lcn.gds", "runs/lcn/lcn.spice").status)
        pass
    """
    found = extract_layout(gds, top)
    if not isinstance(schematic, Netlist):
        schematic = schematic_of(schematic, found.name, subcircuit)
    refuse_ideal(schematic)
    if schematic.pins and not found.pins:
        raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")

    result = _compare(found, schematic)
    if result.mismatches and found.straddles:
        other = _compare(extract_layout(gds, top, in_nwell=True), schematic)
        return min(result, other, key=lambda outcome: len(outcome.mismatches))
    return result


def refuse_ideal(schematic: Netlist) -> None:
    """No layout holds an ideal resistor or capacitor."""
    if ideal := next((e for e in schematic.elements if e.model not in DEVICES), None):
        raise InputError(
            f"unknown device: {ideal.name} is an ideal {ideal.model}, not a SKY130 one"
        )


def counterparts(found: Extraction, schematic: Netlist) -> Iterator[tuple[Merged, Merged]]:
    """Each merged device of a layout that passes LVS, with the schematic's."""
    labelled = _labelled(found, schematic)
    ours, theirs = _reduced(found, schematic, labelled)
    nets, waiting = pair_nets(ours, theirs, labelled), defaultdict(list)
    for device in theirs:
        waiting[device.model, device.connections()].append(device)
    for device in ours:
        peers = waiting[device.model, device.connections(nets)]
        if twin := next((peer for peer in peers if not peer.differences(device)), None):
            peers.remove(twin)
            yield device, twin


def _labelled(found: Extraction, schematic: Netlist) -> dict[str, str]:
    """The schematic's name for each net of the layout that has such a label."""
    names, labelled = names_by_key(found, schematic), dict[str, str]()
    for label in sorted(found.labels, key=lambda label: not label.pin):
        name = names.get(key_of(label.text))
        if label.net and name and name not in labelled.values():
            labelled.setdefault(label.net, name)
    return labelled


def _reduced(
    found: Extraction, schematic: Netlist, labelled: Mapping[str, str]
) -> tuple[list[Merged], list[Merged]]:
    pins = [net for net, name in labelled.items() if name in schematic.pins]
    known = [device for device in found.devices if device.element.model in DEVICES]
    ours = reduce((merged(device.element, device.at) for device in known), {*pins})
    return ours, reduce(map(merged, schematic.elements), {*schematic.pins})


def _compare(found: Extraction, schematic: Netlist) -> LvsResult:
    names, labelled = names_by_key(found, schematic), _labelled(found, schematic)
    pins = {net: name for net, name in labelled.items() if name in schematic.pins}
    ours, theirs = _reduced(found, schematic, labelled)
    differences, notes = _differences(ours, theirs, pins)
    if differences and pins != labelled:  # inner labels are hints, which may help or mislead
        tries = _differences(ours, theirs, labelled), (differences, notes)
        differences, notes = min(tries, key=lambda outcome: len(outcome[0]))
    unknown = [
        Mismatch("unknown", what, f"{what} {at_words(at)}", at_um=at) for what, at in found.unknown
    ]
    telling = {key: net for key, net in names.items() if differences or net in schematic.pins}
    mismatches = (
        *unknown,
        *pin_faults(found, schematic.pins, names),
        *opens_and_shorts(found, telling),
        *differences,
    )
    status = Status.ERROR if unknown else Status.FAIL if mismatches else Status.PASS
    counts = {"layout": len(ours), "schematic": len(theirs)}
    return LvsResult(status, found.name, mismatches, counts, tuple(notes))


def _differences(
    layout: Sequence[Merged], schematic: Sequence[Merged], known: Mapping[str, str]
) -> tuple[list[Mismatch], list[str]]:
    notes: list[str] = []
    return list(_devices(layout, schematic, pair_nets(layout, schematic, known), notes)), notes


def _devices(
    layout: Sequence[Merged], schematic: Sequence[Merged], nets: dict[str, str], notes: list[str]
) -> Iterator[Mismatch]:
    """Each device that has no equal on the other side, set beside the one most like it.

    `notes` gets a sentence for each size that is only nearly equal.
    """
    waiting: dict[tuple, list[Merged]] = defaultdict(list)
    for device in schematic:
        waiting[device.model, device.connections()].append(device)
    extra = []
    for device in layout:
        peers = waiting[device.model, device.connections(nets)]
        twins = [peer for peer in peers if not peer.differences(device)]
        if twin := min(twins, key=lambda peer: len(peer.differences(device, EXACT)), default=None):
            peers.remove(twin)
            notes += [
                f"{twin.name} {at_words(device.at)}: {key} is {device.sizes[key]:.6g} in the "
                f"layout and {twin.sizes[key]:.6g} in the schematic, within Netgen's tolerance"
                for key in twin.differences(device, EXACT)
            ]
        else:
            extra.append(device)
    missing = [device for peers in waiting.values() for device in peers]

    def likeness(ours: Merged, theirs: Merged) -> float:
        shared = (Counter(ours.connections(nets)) & Counter(theirs.connections())).total()
        if DEVICES[ours.model].kind != DEVICES[theirs.model].kind or 2 * shared < len(ours.nodes):
            return 0
        return shared + 0.6 * (ours.model == theirs.model) + 0.5 * (not theirs.differences(ours))

    scores = [
        (likeness(a, b), i, j)
        for i, a in enumerate(extra[:300])
        for j, b in enumerate(missing[:300])
    ]
    left, right = dict(enumerate(extra)), dict(enumerate(missing))
    for score, i, j in sorted(scores, reverse=True):
        if score and i in left and j in right:
            yield from _contrast(left.pop(i), right.pop(j), nets)
    for device in right.values():
        message = (
            f"{device.name}, a {device.model} on {' '.join(device.nodes)}, is not in the layout"
        )
        yield Mismatch("missing", device.name, message, None, device.sizes)
    for device in left.values():
        on = " ".join(nets.get(net, net) for net in device.nodes)
        message = f"the {device.model} on {on} {at_words(device.at)} is not in the schematic"
        yield Mismatch("extra", device.model, message, device.sizes, None, device.at)


def _contrast(ours: Merged, theirs: Merged, nets: dict[str, str]) -> Iterator[Mismatch]:
    def differs(kind: str, what: str, drawn: Any, wanted: Any) -> Mismatch:
        shown = [f"{value:.6g}" if isinstance(value, float) else value for value in (drawn, wanted)]
        both = f"{shown[0]} in the layout, {shown[1]} in the schematic"
        message = f"{theirs.name} {at_words(ours.at)}: {what} is {both}"
        return Mismatch(kind, theirs.name, message, drawn, wanted, ours.at)

    if ours.model != theirs.model:
        yield differs("model", "the model", ours.model, theirs.model)
    for key in theirs.differences(ours):
        yield differs("size", key, ours.sizes[key], theirs.sizes[key])
    drawn = [nets.get(net, "a net that the schematic lacks") for net in ours.nodes]
    if pair := ours.swappable:
        a, b = pair
        if drawn[a] == theirs.nodes[b] or drawn[b] == theirs.nodes[a]:
            drawn[a], drawn[b] = drawn[b], drawn[a]
    terminals = _TERMINALS.get(DEVICES[ours.model].kind) or [f"terminal {i}" for i in range(1, 5)]
    for terminal, net, wanted in zip(terminals, drawn, theirs.nodes, strict=False):
        if net != wanted:
            yield differs("wiring", f"the {terminal}", net, wanted)
