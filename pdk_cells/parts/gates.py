"""Static CMOS gates, from the foundry's library or from ours of 5 V devices."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.special import StandardCell
from pdk_cells.sky130.foundry_cells import LIBRARY


@dataclass(frozen=True)
class Library:
    """The model, width and length, in µm, of every NMOS and every PMOS of its gates."""

    name: str
    n: tuple[str, float, float]
    p: tuple[str, float, float]


THIN = Library(LIBRARY, ("nfet_01v8", 0.65, 0.15), ("pfet_01v8_hvt", 1.0, 0.15))
#: The foundry's 5 V library is not among the data that neuroamp installs.
THICK = Library("neuroamp_hv", ("nfet_g5v0d10v5", 0.7, 0.5), ("pfet_g5v0d10v5", 0.75, 0.5))


@dataclass(frozen=True)
class Gate:
    """A row of NMOS under a row of PMOS: their gates, and the junctions on either side of those."""

    gates: list[str]
    n: list[str]
    p: list[str]

    @classmethod
    def of(cls, *rows: str) -> "Gate":
        """Each row is a list of nets with spaces between."""
        return cls(*map(str.split, rows))


#: By the foundry's names. `Y` is the output, and an inner net is in lower case.
GATES = {
    "inv_1": Gate.of("A", "VGND Y", "VPWR Y"),
    "inv_2": Gate.of("A A", "VGND Y VGND", "VPWR Y VPWR"),
    "inv_8": Gate.of("A " * 8, "VGND Y " * 4 + "VGND", "VPWR Y " * 4 + "VPWR"),
    "nor2_1": Gate.of("A B", "VGND Y VGND", "VPWR p Y"),
    "nor3_1": Gate.of("A B C", "VGND Y VGND Y", "VPWR p q Y"),
    "nor4_1": Gate.of("A B C D", "VGND Y VGND Y VGND", "VPWR p q r Y"),
    "a21oi_1": Gate.of("A2 A1 B1", "VGND n Y VGND", "p VPWR p Y"),
    "a211oi_1": Gate.of("A2 A1 B1 C1", "VGND n Y VGND Y", "p VPWR p q Y"),
}


def gate_cell(name: str, library: Library, kind: str, pins: Mapping[str, str]) -> StandardCell:
    """One of `GATES`, given the net on each of its pins. Its wells are on its rails."""
    gate, pins = GATES[kind], {**pins, "VNB": pins["VGND"], "VPB": pins["VPWR"]}
    # No net of a circuit has a space in its name, so none can be taken for an inner one.
    nets = {net: f"inner {net}" for net in (*gate.n, *gate.p)} | pins
    devices = (
        Element(name, model, (right, pin, left, body), {"w": w, "l": l}).renamed(nets)
        for (model, w, l), row, body in ((library.n, gate.n, "VNB"), (library.p, gate.p, "VPB"))
        for pin, (left, right) in zip(gate.gates, pairwise(row), strict=True)
    )
    cell = f"{library.name}__{kind}"
    return StandardCell(name=name, cell=cell, pins=tuple(pins.items()), devices=tuple(devices))
