"""What a layout's labels and wells show: pins that differ, opens and shorts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pdk_cells.parts.netlist import Netlist, plain_name
from verification.extract import Extraction
from verification.extract.devices import Place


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


def at_words(point: Place | None) -> str:
    """A place, for a message."""
    return f"at ({point[0]:g}, {point[1]:g}) µm" if point else ""


def key_of(name: str) -> str:
    """What a name is known by on both sides. SPICE ignores case, and node 0 is `gnd`."""
    return "gnd" if name == "0" else plain_name(name).lower()


def names_by_key(found: Extraction, schematic: Netlist) -> dict[str, str]:
    """The schematic's net for each label. Node 0 may be the layout's one pin that has no other."""
    names = {key_of(net): net for net in reversed(schematic.nets)}
    for net in schematic.nets:  # a label of ours joins its instances' names, or has none of them
        path = net.split("/")
        for first in range(len(path)):
            names.setdefault(key_of("_".join(path[first:])), net)
    drawn = {key_of(label.text) for label in found.pins}
    if "0" in schematic.pins and "gnd" not in drawn and len(spare := drawn - names.keys()) == 1:
        names[spare.pop()] = names.pop("gnd")
    return names


def pin_faults(
    found: Extraction, pins: Collection[str], names: Mapping[str, str]
) -> Iterator[Mismatch]:
    """The schematic's `pins` that the layout lacks, and the other way round."""
    drawn = {names.get(key_of(label.text), label.text): label for label in found.pins}
    for pin in (pin for pin in pins if pin not in drawn):
        message = f"the layout has no pin {pin}"
        if loose := [label for label in found.labels if names.get(key_of(label.text)) == pin]:
            ground = "a pin shape" if loose[0].net else "a conductor"
            message += f": its label {at_words(loose[0].at)} is not on {ground}"
        yield Mismatch("pin", pin, message, None, pin)
    for label in (label for name, label in drawn.items() if label.pin and name not in pins):
        message = f"the layout's pin {label.text} {at_words(label.at)} is not in the schematic"
        yield Mismatch("pin", label.text, message, label.text, None, label.at)


def opens_and_shorts(found: Extraction, names: Mapping[str, str]) -> Iterator[Mismatch]:
    """Nets in pieces and nets joined, by the labels that `names` knows, and by the wells."""
    pieces: dict[str, dict[str, Place]] = defaultdict(dict)
    joined: dict[str, dict[str, Place]] = defaultdict(dict)
    for label in found.labels:
        if label.net and (name := names.get(key_of(label.text))):
            pieces[name][label.net] = joined[label.net][name] = label.at
    for name, places in pieces.items():
        if len(places) > 1:
            listed = " and ".join(map(at_words, places.values()))
            at = next(iter(places.values()))
            yield Mismatch(
                "open", name, f"{name} is open: it is in pieces {listed}", len(places), 1, at
            )
    for places in joined.values():
        if len(places) > 1:
            at = next(iter(places.values()))
            message = f"{' and '.join(places)} are shorted; one is labelled {at_words(at)}"
            yield Mismatch("short", next(iter(places)), message, 1, len(places), at)
    for wires in found.soft_joins:
        listed = " and ".join(f"{wire} {at_words(at)}" for wire, at in wires[:4])
        message = f"{listed} meet only through a well or the substrate: an open, or a short"
        yield Mismatch("open", wires[0][0], message, len(wires), 1, wires[1][1])
    for at in found.unmarked_resistors:
        message = (
            f"a precision resistor {at_words(at)} is longer than its poly.res marker, or has none"
        )
        yield Mismatch("size", "poly.res", message, at_um=at)


def own_faults(found: Extraction) -> list[Mismatch]:
    """What LVS would name whatever the schematic. A bare wire may have a pin at each end."""
    names = {key_of(label.text): label.text for label in found.pins}
    wired = {net for device in found.devices for net in device.element.nodes}
    on_devices = {names[key_of(label.text)] for label in found.pins if label.net in wired}
    return [
        fault
        for fault in opens_and_shorts(found, names)
        if fault.kind != "short" or fault.name in on_devices
    ]
