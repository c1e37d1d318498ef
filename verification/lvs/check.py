"""The comparison, and what it says of each difference."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdk_cells.errors import InputError
from pdk_cells.netlist import Netlist
from pdk_cells.sky130.catalogue import MODELS, Kind
from verification.extract import Extraction, extract_layout
from verification.lvs.pairing import pair_nets
from verification.lvs.reduce import Merged, merged, reduce
from verification.spice import read_spice
from verification.status import Status

_TERMINALS = {Kind.FET: ("drain", "gate", "source", "bulk"), Kind.RESISTOR: ("end", "end", "body")}


@dataclass(frozen=True)
class Mismatch:
    """One difference. Kinds: open, short, pin, size, model, wiring, missing, extra, unknown."""

    kind: str
    #: The device, net or pin.
    name: str
    message: str
    layout: Any = None
    schematic: Any = None
    at_um: tuple[float, float] | None = None


@dataclass(frozen=True)
class LvsResult:
    """The verdict, with every difference found."""

    status: Status
    top: str
    mismatches: tuple[Mismatch, ...]
    #: How many devices each side has, once merged.
    devices: Mapping[str, int]

    def to_json(self) -> dict[str, Any]:
        """The result as plain data."""
        return asdict(self) | {"mismatches": [asdict(found) for found in self.mismatches]}


def run_lvs(gds: str | Path, schematic: Netlist | str | Path, top: str | None = None) -> LvsResult:
    """Compare any SKY130 layout with its schematic.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        schematic: A netlist, or a SPICE file that has a subcircuit named like the layout's cell.
        top: The cell, if the file has several top cells.

    Example:
        >>> print(run_lvs("runs/lcn/lcn.gds", "runs/lcn/lcn.spice").status)
        pass
    """
    found = extract_layout(gds, top)
    if not isinstance(schematic, Netlist):
        schematic = _subcircuit(schematic, found.name)
    if ideal := next((e for e in schematic.elements if e.model not in MODELS), None):
        raise InputError(
            f"unknown device: {ideal.name} is an ideal {ideal.model}, not a SKY130 one"
        )
    if schematic.pins and not found.pins:
        raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")

    names = {net.lower(): net for net in schematic.nets}
    labelled: dict[str, str] = {}
    for label in sorted(found.labels, key=lambda label: not label.pin):
        name = names.get(label.text.lower())
        if label.net and name and name not in labelled.values():
            labelled.setdefault(label.net, name)
    pins = {net: name for net, name in labelled.items() if name in schematic.pins}
    known = [device for device in found.devices if device.element.model in MODELS]
    ours = reduce((merged(device.element, device.at) for device in known), pins)
    theirs = reduce(map(merged, schematic.elements), set(schematic.pins))

    differences = list(_devices(ours, theirs, pair_nets(ours, theirs, labelled)))
    if differences and pins != labelled:  # inner labels are hints, which may mislead
        differences = min(
            differences, list(_devices(ours, theirs, pair_nets(ours, theirs, pins))), key=len
        )
    unknown = [
        Mismatch("unknown", what, f"{what} {_at(at)}", at_um=at) for what, at in found.unknown
    ]
    mismatches = (*unknown, *_labels(found, schematic, bool(differences)), *differences)
    status = Status.ERROR if unknown else Status.FAIL if mismatches else Status.PASS
    return LvsResult(
        status, found.name, mismatches, {"layout": len(ours), "schematic": len(theirs)}
    )


def _subcircuit(path: str | Path, name: str) -> Netlist:
    try:
        return read_spice(path, name)
    except InputError as error:
        if "no subcircuit named" not in str(error):
            raise
        return read_spice(path)


def _at(point: tuple[float, float] | None) -> str:
    return f"at ({point[0]:g}, {point[1]:g}) µm" if point else ""


def _labels(found: Extraction, schematic: Netlist, inner_too: bool) -> Iterator[Mismatch]:
    """Pins that are missing or extra, and labels that show a net in pieces or two nets joined."""
    pins = {pin.lower(): pin for pin in schematic.pins}
    names = {net.lower(): net for net in schematic.nets} if inner_too else pins
    drawn = {label.text.lower(): label for label in found.pins}
    for key in (key for key in pins if key not in drawn):
        yield Mismatch("pin", pins[key], f"the layout has no pin {pins[key]}", None, pins[key])
    for label in (label for key, label in drawn.items() if label.pin and key not in pins):
        message = f"the layout's pin {label.text} {_at(label.at)} is not in the schematic"
        yield Mismatch("pin", label.text, message, label.text, None, label.at)

    pieces: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    joined: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for label in found.labels:
        if label.net and (name := names.get(label.text.lower())):
            pieces[name][label.net] = joined[label.net][name] = label.at
    for name, places in pieces.items():
        if len(places) > 1:
            message = f"{name} is open: it is in pieces {' and '.join(map(_at, places.values()))}"
            yield Mismatch("open", name, message, len(places), 1, next(iter(places.values())))
    for places in joined.values():
        if len(places) > 1:
            at = next(iter(places.values()))
            message = f"{' and '.join(places)} are shorted; one is labelled {_at(at)}"
            yield Mismatch("short", next(iter(places)), message, 1, len(places), at)
    for wires in found.soft_joins:
        listed = " and ".join(f"{wire} {_at(at)}" for wire, at in wires[:4])
        message = f"{listed} meet only through a well or the substrate: an open, or a short"
        yield Mismatch("open", wires[0][0], message, len(wires), 1, wires[1][1])


def _devices(
    layout: Sequence[Merged], schematic: Sequence[Merged], nets: dict[str, str]
) -> Iterator[Mismatch]:
    """Each device that has no equal on the other side, set beside the one most like it."""
    waiting: dict[tuple, list[Merged]] = defaultdict(list)
    for device in schematic:
        waiting[device.model, device.wiring()].append(device)
    extra = []
    for device in layout:
        peers = waiting[device.model, device.wiring(nets)]
        if twin := next((peer for peer in peers if not peer.differences(device)), None):
            peers.remove(twin)
        else:
            extra.append(device)
    missing = [device for peers in waiting.values() for device in peers]

    def likeness(ours: Merged, theirs: Merged) -> float:
        shared = (Counter(ours.wiring(nets)) & Counter(theirs.wiring())).total()
        if MODELS[ours.model][0] != MODELS[theirs.model][0] or 2 * shared < len(ours.nodes):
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
        message = f"the {device.model} on {on} {_at(device.at)} is not in the schematic"
        yield Mismatch("extra", device.model, message, device.sizes, None, device.at)


def _contrast(ours: Merged, theirs: Merged, nets: dict[str, str]) -> Iterator[Mismatch]:
    def differs(kind: str, what: str, drawn: Any, wanted: Any) -> Mismatch:
        shown = [f"{value:.6g}" if isinstance(value, float) else value for value in (drawn, wanted)]
        both = f"{shown[0]} in the layout, {shown[1]} in the schematic"
        message = f"{theirs.name} {_at(ours.at)}: {what} is {both}"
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
    terminals = _TERMINALS.get(MODELS[ours.model][0]) or [f"terminal {i}" for i in range(1, 5)]
    for terminal, net, wanted in zip(terminals, drawn, theirs.nodes, strict=False):
        if net != wanted:
            yield differs("wiring", f"the {terminal}", net, wanted)
