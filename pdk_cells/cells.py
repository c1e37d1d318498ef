"""The cells as gdsfactory components, for use in any design.

Each has a port for each terminal, and its SPICE subcircuit in `component.info["spice"]`. Lengths
are in micrometres. A size that can't be drawn raises `InputError` naming it.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from pdk_cells import contacts, grid, wells
from pdk_cells.channel import nanometres
from pdk_cells.draw import draw
from pdk_cells.drawing import Drawing, Label
from pdk_cells.errors import InputError
from pdk_cells.groups import Block, CapArray, FetGroup, Pattern
from pdk_cells.parts import Capacitor, Diode, Fet, PseudoResistor, Resistor, snap
from pdk_cells.sketch import Sketch
from pdk_cells.sky130.devices import FetName
from pdk_cells.sky130.layers import METALS

if TYPE_CHECKING:
    from gdsfactory import Component

#: The port of a cell's shield.
GUARD = "guard"


def mosfet(
    model: FetName = "nfet_01v8",
    w: float = 4,
    l: float = 0.5,
    *,
    nf: int | None = None,
    stack: int = 1,
    dummies: int = 0,
    isolated: bool = False,
) -> "Component":
    """A MOSFET in its tap ring. Ports d, g, s, b, and dnw for an NMOS `isolated` in deep n-well."""
    size = _size(model, w, l, nf, stack, isolated)
    fet = Fet(name="m", d="d", g="g", s="s", **size)
    return _component(FetGroup(name="mosfet", fets=(fet,), dummies=dummies))


def matched_pair(
    model: FetName = "nfet_01v8",
    w: float = 16,
    l: float = 1,
    *,
    nf: int | None = 4,
    stack: int = 1,
    pattern: Pattern = "common_centroid",
    dummies: int = 1,
    isolated: bool = False,
) -> "Component":
    """Two interleaved MOSFETs, each `w` wide, on one source. Ports d1, d2, g1, g2, s, b."""
    fets = _pair(_size(model, w, l, nf, stack, isolated))
    return _component(FetGroup(name="matched_pair", fets=fets, pattern=pattern, dummies=dummies))


def guarded_input_stage(
    model: FetName = "pfet_01v8",
    w: float = 16,
    l: float = 1,
    *,
    nf: int | None = 4,
    dummies: int = 1,
) -> "Component":
    """A matched pair in its own well, its gate wiring enclosed by a shield on the port guard."""
    fets = _pair(_size(model, w, l, nf, 1, isolated=model.startswith("n")))
    return _component(FetGroup(name="guarded_input_stage", fets=fets, dummies=dummies), "g1", "g2")


def current_mirror(
    model: FetName = "nfet_01v8",
    w: float = 4,
    l: float = 2,
    ratios: Sequence[int] = (1, 2),
    *,
    nf: int = 2,
    stack: int = 1,
    pattern: Pattern = "common_centroid",
    dummies: int = 1,
) -> "Component":
    """A mirror of `ratios` times a unit device. Ports d1 (the diode), d2 and so on, and b."""
    fets = tuple(
        Fet(name=f"m{i}", d=f"d{i}", g="d1", s="b", **_size(model, w * n, l, nf * n, stack, False))
        for i, n in enumerate(ratios, start=1)
    )
    return _component(FetGroup(name="current_mirror", fets=fets, pattern=pattern, dummies=dummies))


def mim_capacitor(farads: float = 1e-12, *, stacked: bool = False) -> "Component":
    """A MiM capacitor, `stacked` in two layers if met5 may be used. Ports top and bottom."""
    part = Capacitor.of(farads, name="c", top="top", bottom="bottom", stacked=stacked)
    return _component(CapArray(name="mim_capacitor", capacitors=(part,)))


def capacitor_array(
    unit_farads: float = 100e-15, ratios: Sequence[int] = (8, 1), *, stacked: bool = False
) -> "Component":
    """A common-centroid array. Ports top, b1, b2 and so on, and guard for its ring and shield."""
    unit = Capacitor.of(unit_farads, units=1, name="c", top="top", bottom="b", stacked=stacked)
    parts = tuple(
        unit.replace(name=f"c{i}", bottom=f"b{i}", units=n) for i, n in enumerate(ratios, start=1)
    )
    return _component(CapArray(name="capacitor_array", capacitors=parts, dummy=GUARD), "top")


def pseudo_resistor(
    kind: Any = "back_to_back", *, guarded: bool = False, **size: Any
) -> "Component":
    """A pseudo-resistor with ports a and b, and tune if it is tunable.

    `size` may hold model, w, l and devices. `guarded` shields a and puts the well on the guard.
    """
    more = {"tune": "tune" if kind == "tunable" else None, "well": GUARD if guarded else None}
    part = PseudoResistor(name="pseudo_resistor", a="a", b="b", kind=kind, **more, **size)
    return _component(part, *["a"] * guarded)


def poly_resistor(ohms: float = 1e6, **size: Any) -> "Component":
    """A folded resistor with ports a, b and body. `size` may hold model, w and segments."""
    return _component(Resistor.of(ohms, name="poly_resistor", a="a", b="b", body="body", **size))


def diode(model: Any = "diode_pw2nd_05v5", w: float = 1, l: float = 1) -> "Component":
    """A junction diode with ports anode and cathode."""
    return _component(Diode(name="diode", model=model, anode="anode", cathode="cathode", w=w, l=l))


@cache
def tap_ring(width: float = 10, height: float = 10, kind: str = "p") -> "Component":
    """A ring of substrate tap ("p"), or of tap in an n-well ("n"), round a space. Port b."""
    if kind not in ("n", "p"):
        raise InputError(f"kind = {kind!r}: a tap ring is 'n' or 'p'")
    half, tall = (_length(name, v, 1, 2000) for name, v in (("width", width), ("height", height)))
    sketch, half = Sketch("tap_ring"), half // 10 * 5 + wells.TAP
    top = wells.TAP // 2
    ring = (-half, top - tall - 2 * wells.TAP, half, top)
    wells.body(sketch, kind, "b", ring, thick=False)
    wells.bar(sketch, "b", 0, (-grid.below(half - 190), grid.below(half - 190)), ring)
    return _named(sketch.finish([]), (width, height, kind)).component()


@cache
def via_stack(
    bottom: str = "met1", top: str = "met3", width: float = 2, height: float = 2
) -> "Component":
    """Plates from one metal to another, joined by as many cuts as fit. Port a, on the lowest."""
    if not {bottom, top} <= set(METALS) or METALS.index(bottom) >= METALS.index(top):
        raise InputError(f"bottom = {bottom!r}, top = {top!r}: pick two of {METALS}, lower first")
    least = 2 if top == "met5" else 0.5
    sides = [_length(name, v, least, 100) for name, v in (("width", width), ("height", height))]
    sketch, level = Sketch("via_stack"), METALS.index(bottom)
    box = grid.around(0, 0, *(side // 10 * 10 for side in sides))
    contacts.stack(sketch, box, level, METALS.index(top))
    drawing = sketch.finish([])
    netlist, labels = replace(drawing.netlist, pins=("a",)), (Label("a", level, 0, 0, 0, box),)
    drawing = replace(drawing, netlist=netlist, labels=labels)
    return _named(drawing, (bottom, top, width, height)).component()


def _length(name: str, micrometres: float, least: float, most: float) -> int:
    if not least <= micrometres <= most:
        raise InputError(f"{name} = {micrometres} µm; it must be {least} to {most} µm")
    return nanometres(snap(micrometres))


def _size(
    model: FetName, w: float, l: float, nf: int | None, stack: int, isolated: bool
) -> dict[str, Any]:
    deep_well = "dnw" if isolated else None
    return {
        "model": model,
        "w": w,
        "l": l,
        "nf": nf,
        "stack": stack,
        "b": "b",
        "deep_well": deep_well,
    }


def _pair(size: dict[str, Any]) -> tuple[Fet, ...]:
    return tuple(Fet(name=f"m{i}", d=f"d{i}", g=f"g{i}", s="s", **size) for i in (1, 2))


@cache
def _component(block: Block, *guarded: str) -> "Component":
    return _named(draw(block, dict.fromkeys(guarded, GUARD)), (block, guarded)).component()


def _named(drawing: Drawing, settings: object) -> Drawing:
    """The drawing under a name that differs when its settings do."""
    digest = hashlib.sha256(repr(settings).encode()).hexdigest()[:8]
    return drawing.renamed(f"{drawing.name}_{digest}")
