"""The schematic's names for the devices of an extracted netlist, which are only numbered."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from flows.runs.results import TableJson
from pdk_cells.parts.netlist import Element, Netlist, nets_of
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind

#: What extraction adds to a net's name for each node along its resistance.
_ALONG = re.compile(r"__r\d+\b")


def schematic_names(schematic: Netlist, extracted: Netlist) -> dict[str, str]:
    """For each extracted device, the schematic's devices of its model on the same nets, if any.

    A net inside a stack has no label, so it takes its name from a device that is known.
    """
    models, labelled = {element.model for element in schematic.elements}, {*schematic.nets}
    devices = [
        device.renamed({node: _ALONG.sub("", node) for node in device.nodes})
        for device in extracted.elements
        if device.model in models
    ]
    nets = {net: net for net in nets_of(devices) if net in labelled}
    while True:
        peers: dict[tuple[Any, ...], list[Element]] = defaultdict(list)
        known, found = {*nets.values()}, {}
        for element in schematic.elements:
            peers[_wiring(element, known)].append(element)
        for device in devices:
            own = found[device.name] = peers[_wiring(device.renamed(nets), known)]
            unnamed = [net for net in {*device.nodes} if net not in nets]
            if len(unnamed) == 1 and len(names := {*nets_of(own)} - known) == 1:
                nets[unnamed[0]] = names.pop()
        if {*nets.values()} == known:
            return {name: "/".join(e.name for e in own[:3]) for name, own in found.items() if own}


def _wiring(element: Element, known: Collection[str]) -> tuple[Any, ...]:
    nets = [net if net in known else "" for net in element.nodes]
    if is_a(element.model, Kind.FET):
        return element.model, frozenset(nets[::2]), *nets[1::2]
    return element.model, *sorted(nets)


def named_table(table: Mapping[str, Any], names: Mapping[str, str]) -> TableJson:
    """A bench's table, with `d35` in its first column as `a2_m1 (d35)` and with whole nets."""
    rows = []
    for row in table["rows"]:
        cells = [_ALONG.sub("", cell) if isinstance(cell, str) else cell for cell in row]
        if cells and table["columns"][0] in ("Device", "MOSFET") and cells[0] in names:
            cells[0] = f"{names[cells[0]]} ({cells[0]})"
        rows.append(cells)
    return {
        "title": table["title"],
        "columns": list(table["columns"]),
        "rows": rows,
        "section": table["section"],
    }
