"""The junctions round wells, which no transistor model holds."""

from collections.abc import Iterator

import klayout.db as kdb

from pdk_cells.parts.netlist import Element
from pdk_cells.sky130.devices import DEEP_NWELL_DIODE, NWELL_DIODE, PWELL_DIODE
from verification.extract import Extraction


def well_diodes(found: Extraction, substrate: str) -> Iterator[Element]:
    """One diode for each kind of junction between each two nets."""
    nwells, deep_wells, pwells = (_by_net(found, layer) for layer in ("nwell", "dnwell", "pwell"))
    junctions: list[tuple[str, str, str, kdb.Region]] = []
    for net in filter(lambda net: net in nwells or net in deep_wells, found.nets):
        deep = deep_wells.get(net, kdb.Region())
        ringing, plain = nwells.get(net, kdb.Region()).split_interacting(deep)
        junctions += [
            (NWELL_DIODE, substrate, net, plain),
            (DEEP_NWELL_DIODE, substrate, net, deep | ringing),
        ]
        if not (box := deep.bbox()).empty():
            inside = ((p, pwell) for p, pwell in pwells.items() if box.overlaps(pwell.bbox()))
            junctions += [(PWELL_DIODE, p, net, pwell & deep) for p, pwell in inside]
    real = [j for j in junctions if j[1] != j[2] and not j[3].is_empty()]
    for i, (model, anode, cathode, shape) in enumerate(real, start=1):
        size = {"area": shape.area() / 1e6, "perim": shape.perimeter() / 1e3}
        yield Element(f"well{i}", model, (anode, cathode), size)


def _by_net(found: Extraction, layer: str) -> dict[str, kdb.Region]:
    nets = () if found.conductors[layer].is_empty() else found.nets
    return {net: shapes for net in nets if not (shapes := found.shapes(net, layer)).is_empty()}
