"""The junctions round wells, which no transistor model holds."""

from collections.abc import Iterator

import klayout.db as kdb

from pdk_cells.netlist import Element
from pdk_cells.sky130.catalogue import DEEP_NWELL_DIODE, NWELL_DIODE, PWELL_DIODE
from verification.extract import Extraction


def well_diodes(found: Extraction, substrate: str) -> Iterator[Element]:
    """One diode for each kind of junction between each two nets."""
    isolated = {net: found.shapes(net, "pwell") for net in found.nets}
    junctions: list[tuple[str, str, str, kdb.Region]] = []
    for net in found.nets:
        nwell, deep = found.shapes(net, "nwell"), found.shapes(net, "dnwell")
        ringing, plain = nwell.split_interacting(deep)
        junctions += [
            (NWELL_DIODE, substrate, net, plain),
            (DEEP_NWELL_DIODE, substrate, net, deep | ringing),
        ]
        if not deep.is_empty():
            junctions += [(PWELL_DIODE, p, net, pwell & deep) for p, pwell in isolated.items()]
    real = [j for j in junctions if j[1] != j[2] and not j[3].is_empty()]
    for i, (model, anode, cathode, shape) in enumerate(real, start=1):
        size = {"area": shape.area() / 1e6, "perim": shape.perimeter() / 1e3}
        yield Element(f"well{i}", model, (anode, cathode), size)
