"""A layout's flat netlist, with its nets named by the top cell's labels.

A label names the net under it and joins nothing. Each cell is extracted once, however often it is
placed.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import klayout.db as kdb

from pdk_cells.parts.netlist import Netlist, plain_name
from pdk_cells.sky130.devices import DEVICES, is_a
from pdk_cells.sky130.layers import LAYERS, METALS, PIN_NUMBER
from pdk_cells.sky130.traits import Polarity
from verification.extract.devices import ExtractedDevice, Place, flat_devices, folded
from verification.extract.net_count import check_estimated_nets, check_nets
from verification.extract.recognise import SUBSTRATE, TAP, Recogniser
from verification.gds.masks import Masks, outside_markers
from verification.gds.reading import read_layout

#: Each conductor's label layers and pin layer.
_LABELLED = {name: (((LAYERS[name][0], 5),), (LAYERS[name][0], 16)) for name in (*METALS, "poly")}
_LABELLED |= {"nwell": (((64, 5),), (64, 16)), "pwell": (((64, 59),), (122, 16))}


@dataclass(frozen=True)
class NetLabel:
    """A label of the top cell, and the net under it, if any."""

    text: str
    at: Place
    layer: str
    #: Whether it stands on a pin shape.
    pin: bool
    net: str | None = None
    #: Its place in the schematic's pin list, from 1, if the GDS says; otherwise 0.
    number: int = 0


@dataclass
class Extraction:
    """What a layout holds. `netlister` and `nets` give the shapes of each net."""

    name: str
    layout: kdb.Layout
    masks: Masks
    netlister: kdb.LayoutToNetlist
    conductors: dict[str, kdb.Region]
    #: The nets of the top cell by name, which after `flat` extraction are all of them.
    nets: dict[str, list[kdb.Net]] = field(default_factory=dict)
    labels: list[NetLabel] = field(default_factory=list)
    devices: list[ExtractedDevice] = field(default_factory=list)
    substrate: str | None = None
    #: Devices that could not be made out, and nets joined only through a well.
    unknown: list[tuple[str, Place]] = field(default_factory=list)
    soft_joins: list[list[tuple[str, Place]]] = field(default_factory=list)
    #: Where a precision resistor goes on beyond its marker, or has none.
    unmarked_resistors: list[Place] = field(default_factory=list)
    #: Whether a resistor lies over the edge of an n-well, so that either well could be its body.
    straddles: bool = False

    @property
    def pins(self) -> list[NetLabel]:
        """The labels on pin shapes or, in a layout that has none, all labels."""
        placed = [label for label in self.labels if label.net]
        placed.sort(key=lambda label: (not label.number, label.number))
        return [label for label in placed if label.pin] or placed

    @property
    def netlist(self) -> Netlist:
        """The devices, with no parasitics."""
        pins = tuple(dict.fromkeys(label.net for label in self.pins if label.net))
        return Netlist(self.name, pins, tuple(device.element for device in self.devices))

    def shapes(self, net: str, layer: str) -> kdb.Region:
        """A net's shapes on one of the conductors."""
        found = kdb.Region()
        for part in self.nets[net]:
            found += self.netlister.shapes_of_net(part, self.conductors[layer], True)
        return found


def extract_layout(
    path: str | Path, top: str | None = None, *, flat: bool = False, in_nwell: bool = False
) -> Extraction:
    """Extract a layout file. `flat` gives up the hierarchy, so that every net has its shapes.

    A resistor over the edge of an n-well has its body outside that well, or else `in_nwell`.
    """
    layout, cell = read_layout(path, top)
    check_estimated_nets(cell)
    labels = list(_labels(cell))
    if flat:
        cell.flatten(True)
    # Labels go on layers of their own, by number, so that those in subcells play no part.
    numbered = {name: layout.layer() for name in (*_LABELLED, "marks")}
    for i, label in enumerate(labels):
        point = kdb.Point(round(label.at[0] * 1000), round(label.at[1] * 1000))
        cell.shapes(numbered[label.layer]).insert(kdb.Text(f"L{i}", point.x, point.y))
        if label.layer == "pwell":
            cell.shapes(numbered["marks"]).insert(kdb.Box(point, point).enlarged(1))
    netlister = kdb.LayoutToNetlist(kdb.RecursiveShapeIterator(layout, cell, []))
    netlister.include_floating_subcircuits = True
    masks = Masks(cell, netlister.dss())
    well_labels = netlister.make_polygon_layer(numbered["marks"])
    recogniser = Recogniser(netlister, masks, well_labels, in_nwell)
    recogniser.run()
    unmarked = (
        [] if masks["precision"].is_empty() else list(map(_middle, outside_markers(masks).each()))
    )
    for name in _LABELLED:
        texts = netlister.make_text_layer(numbered[name])
        for layer in (name, SUBSTRATE) if name == "pwell" else (name,):
            netlister.connect(recogniser.conductors[layer], texts)
    netlister.extract_netlist()

    found = Extraction(cell.name, layout, masks, netlister, recogniser.conductors, labels=labels)
    found.unmarked_resistors, found.straddles = unmarked, recogniser.straddles
    circuit, stem = netlister.netlist().circuit_by_name(cell.name), "net"
    while any(re.fullmatch(rf"(x\d+_)*{stem}\d+", label.text, re.I) for label in labels):
        stem += "_"
    devices = flat_devices(circuit, _name_nets(circuit, found, stem), stem)
    check_nets(cell.name, len(found.nets))
    wells = _tie_wells(devices, found)
    devices = [
        replace(device, element=device.element.renamed(wells))
        for device in devices
        if device.element.model != TAP
    ]
    devices = folded(_without_idle_junctions(devices, found))
    devices.sort(key=lambda device: (device.element.model, device.element.nodes, device.at))
    for i, device in enumerate(devices, start=1):
        found.devices.append(replace(device, element=replace(device.element, name=f"d{i}")))
    odd = [device for device in found.devices if device.element.model not in DEVICES]
    found.unknown += [(f"a {device.element.model} of unknown size", device.at) for device in odd]
    found.unknown += [("an unknown device", _middle(shape)) for shape in recogniser.unknown.each()]
    _read_log(netlister, found)
    return found


def _middle(shape: kdb.Polygon) -> Place:
    centre = shape.bbox().center()
    return centre.x / 1000, centre.y / 1000


def _without_idle_junctions(
    devices: Sequence[ExtractedDevice], found: Extraction
) -> Iterator[ExtractedDevice]:
    """An unmarked junction is a diode like any other, unless it is shorted or leads nowhere."""
    marked = [device for device in devices if device.marked]
    live = {net for device in marked for net in device.element.nodes} | {found.substrate}
    live |= {label.net for label in found.labels}
    yield from marked
    bare = [device for device in devices if not device.marked]
    uses = Counter(net for device in bare for net in device.element.nodes)
    for device in bare:
        element, nodes = device.element, device.element.nodes
        diffusion = nodes[1 if is_a(element.model, Polarity.N) else 0]
        if nodes[0] != nodes[1] and (diffusion in live or uses[diffusion] > 1):
            yield replace(device, marked=True)


def _labels(cell: kdb.Cell) -> Iterator[NetLabel]:
    layout = cell.layout()
    for name, (text_layers, pin_layer) in _LABELLED.items():
        for layer in (*text_layers, pin_layer, *([LAYERS[name]] if name in METALS else [])):
            for shape in cell.shapes(layout.layer(*layer)).each(kdb.Shapes.STexts):
                point = kdb.Point(shape.text.x, shape.text.y)
                near = cell.each_touching_shape(layout.layer(*pin_layer), kdb.Box(point, point))
                pinned = any(pin.polygon and pin.polygon.inside(point) for pin in near)
                at = (point.x / 1000, point.y / 1000)
                place = str(shape.property(PIN_NUMBER))
                number = int(place) if re.fullmatch(r"[0-9]{1,9}", place) else 0
                yield NetLabel(shape.text.string, at, name, pinned, number=number)


def _name_nets(circuit: kdb.Circuit, found: Extraction, stem: str) -> dict[int, str]:
    """Give each net of the top cell a name that is safe in SPICE and that no other has."""
    names, taken = {}, set()
    written = {label.text.lower() for label in found.labels if label.text.lower() != SUBSTRATE}
    nets = [(net, re.findall(r"\bL(\d+)\b", net.name)) for net in circuit.each_net()]
    for serial, (net, numbers) in enumerate(sorted(nets, key=lambda item: not item[1])):
        own = sorted(
            (found.labels[int(n)] for n in sorted(numbers, key=int)),
            key=lambda label: not label.pin,
        )
        is_substrate = SUBSTRATE in net.name.split(",")
        name = plain_name(own[0].text) if own else SUBSTRATE if is_substrate else f"{stem}{serial}"
        while name.lower() in taken or (name.lower() in written and not _is_named(name, own)):
            name = f"{name}_{serial}"
        taken.add(name.lower())
        names[net.cluster_id], found.nets[name] = name, [net]
        for number in map(int, numbers):
            found.labels[number] = replace(found.labels[number], net=name)
        if is_substrate:
            found.substrate = name
    return names


def _is_named(name: str, labels: Sequence[NetLabel]) -> bool:
    return any(label.text.lower() == name.lower() for label in labels)


def _tie_wells(devices: list[ExtractedDevice], found: Extraction) -> dict[str, str]:
    """Join each well to the wire on its taps. Gives the nets that thereby take another's name."""
    taps: dict[str, dict[str, Place]] = defaultdict(dict)
    used = Counter[str]()
    for device in devices:
        if device.element.model == TAP:
            wire, well = device.element.nodes
            taps[well].setdefault(wire, device.at)
        else:
            used.update(device.element.nodes)
    labelled = {label.net: label.pin for label in sorted(found.labels, key=lambda label: label.pin)}
    feeding = Counter(wire for wires in taps.values() for wire in wires)
    renamed: dict[str, str] = {}

    def rank(net: str) -> tuple[bool, bool, bool, int]:
        return labelled.get(net, False), net in labelled, net == SUBSTRATE, used[net]

    def root(net: str) -> str:
        return root(renamed[net]) if net in renamed else net

    for well, wires in taps.items():
        # A tap that is wired to nothing else takes no current through the well.
        live = [wire for wire in wires if wire in labelled or used[wire] or feeding[wire] > 1]
        live.sort(key=rank, reverse=True)
        if len(live) > 1:
            found.soft_joins.append([(wire, wires[wire]) for wire in live])
        group = dict.fromkeys(map(root, [*live[:1], well, *(w for w in wires if w not in live)]))
        keep = max(group, key=rank)
        renamed |= {net: keep for net in group if net != keep}
    renamed = {net: root(net) for net in renamed}
    for net in [net for net in renamed if net in found.nets]:
        found.nets.setdefault(renamed[net], []).extend(found.nets.pop(net))
    found.labels = [
        replace(label, net=label.net and renamed.get(label.net, label.net))
        for label in found.labels
    ]
    found.substrate = found.substrate and renamed.get(found.substrate, found.substrate)
    return renamed


def _read_log(netlister: kdb.LayoutToNetlist, found: Extraction) -> None:
    for entry in netlister.each_log_entry():
        if entry.severity in (kdb.Severity.Error, kdb.Severity.Warning):
            centre = entry.geometry.bbox().center()
            what = f"a malformed device in {entry.cell_name} ({entry.message})"
            found.unknown.append((what, (round(centre.x, 3), round(centre.y, 3))))
