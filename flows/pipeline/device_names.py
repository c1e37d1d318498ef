"""The schematic's names for the devices of an extracted netlist, which are only numbered."""

import re
from collections.abc import Mapping
from typing import Any

from flows.runs.results import TableJson
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind

#: What extraction adds to a net's name for each node along its resistance.
_ALONG = re.compile(r"__r\d+\b")


def schematic_names(schematic: Netlist, extracted: Netlist) -> dict[str, str]:
    """For each extracted device, the schematic's devices of its model on the same nets, if any."""
    peers: dict[tuple[Any, ...], list[str]] = {}
    for element in schematic.elements:
        peers.setdefault(_wiring(element), []).append(element.name)
    found = ((element.name, peers.get(_wiring(element))) for element in extracted.elements)
    return {name: "/".join(names[:3]) for name, names in found if names}


def _wiring(element: Element) -> tuple[Any, ...]:
    nets = [_ALONG.sub("", node) for node in element.nodes]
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
