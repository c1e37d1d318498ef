"""The cells as gdsfactory components, for use in any design.

Each has a port for each terminal, and its SPICE subcircuit in `component.info["spice"]`. A size
that can't be drawn raises `InputError` naming it. As with any gdsfactory cell, equal settings give
the same locked component: move a reference to it, or change a `copy()`.

Importing this module activates our PDK, unless another one is active.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gdsfactory as gf

from pdk_cells.common.errors import InputError
from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Label
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.drawing.via_stack import stack as stack_of_cuts
from pdk_cells.formats.pdk import activate_pdk
from pdk_cells.generators import shielded_lead
from pdk_cells.generators.block_layout import draw
from pdk_cells.geometry import grid
from pdk_cells.parts.groups import Block, CapArray, FetGroup, Pattern
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, PseudoResistor, Resistor, snap
from pdk_cells.sky130.devices import FetName, is_a
from pdk_cells.sky130.layers import LAYERS, METALS
from pdk_cells.sky130.traits import Polarity

#: The port of a cell's shield.
GUARD = "guard"
# A cell names itself, as its subcircuit must have the same name.
_cell = gf.cell(set_name=False, register_factory=False)
#: The metals that have one below them for a floor and one above for a lid, and their levels.
_SHIELDED = {"met2": grid.MET2, "met3": grid.MET3}

activate_pdk(unless_active=True)


@_cell
def mosfet(
    model: FetName = "nfet_01v8",
    w: float = 4,
    l: float = 0.5,
    *,
    nf: int | None = None,
    stack: int = 1,
    dummies: int = 0,
    isolated: bool = False,
) -> gf.Component:
    """A MOSFET in its tap ring. Ports d, g, s and b.

    Args:
        model: The foundry's device, without `sky130_fd_pr__`.
        w: The width over all fingers, in µm.
        l: The gate length, in µm.
        nf: The number of fingers; chosen from the width if `None`.
        stack: The number of such devices in series, for a longer gate.
        dummies: The number of dummy fingers at each end.
        isolated: Put an NMOS in a deep n-well, on the port dnw.

    Example:
        >>> sorted(port.name for port in mosfet("pfet_01v8", w=8, l=1).ports)
        ['b', 'd', 'g', 's']
    """
    size = _size(model, w, l, nf, stack, isolated)
    fet = Fet(name="m", d="d", g="g", s="s", **size)
    return _component(FetGroup(name="mosfet", fets=(fet,), dummies=dummies))


@_cell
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
) -> gf.Component:
    """Two interleaved MOSFETs on one source. Ports d1, d2, g1, g2, s and b.

    Args:
        model: The foundry's device, without `sky130_fd_pr__`.
        w: The width of each device over all its fingers, in µm.
        l: The gate length, in µm.
        nf: The number of fingers of each device.
        stack: The number of such devices in series, for a longer gate.
        pattern: How the fingers are interleaved.
        dummies: The number of dummy fingers at each end.
        isolated: Put an NMOS in a deep n-well, on the port dnw.
    """
    fets = _pair(_size(model, w, l, nf, stack, isolated))
    return _component(FetGroup(name="matched_pair", fets=fets, pattern=pattern, dummies=dummies))


@_cell
def guarded_input_stage(
    model: FetName = "pfet_01v8",
    w: float = 16,
    l: float = 1,
    *,
    nf: int | None = 4,
    dummies: int = 1,
) -> gf.Component:
    """A matched pair in its own well, its gate wires enclosed by a shield on the port guard.

    Args:
        model: The foundry's device, without `sky130_fd_pr__`.
        w: The width of each device over all its fingers, in µm.
        l: The gate length, in µm.
        nf: The number of fingers of each device.
        dummies: The number of dummy fingers at each end.
    """
    fets = _pair(_size(model, w, l, nf, 1, isolated=is_a(model, Polarity.N)))
    return _component(FetGroup(name="guarded_input_stage", fets=fets, dummies=dummies), "g1", "g2")


@_cell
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
) -> gf.Component:
    """A mirror of multiples of a unit device. Ports d1 (the diode), d2 and so on, and b.

    Args:
        model: The foundry's device, without `sky130_fd_pr__`.
        w: The width of the unit, in µm.
        l: The gate length, in µm.
        ratios: The number of units in each device, the diode first.
        nf: The number of fingers of the unit.
        stack: The number of such devices in series, for a longer gate.
        pattern: How the fingers are interleaved.
        dummies: The number of dummy fingers at each end.
    """
    fets = tuple(
        Fet(name=f"m{i}", d=f"d{i}", g="d1", s="b", **_size(model, w * n, l, nf * n, stack, False))
        for i, n in enumerate(ratios, start=1)
    )
    return _component(FetGroup(name="current_mirror", fets=fets, pattern=pattern, dummies=dummies))


@_cell
def mim_capacitor(farads: float = 1e-12, *, stacked: bool = False) -> gf.Component:
    """A MiM capacitor. Ports top and bottom.

    Args:
        farads: The capacitance, in F.
        stacked: Use both MiM layers, which needs met5.
    """
    part = Capacitor.of(farads, name="c", top="top", bottom="bottom", stacked=stacked)
    return _component(CapArray(name="mim_capacitor", capacitors=(part,)))


@_cell
def capacitor_array(
    unit_farads: float = 100e-15, ratios: Sequence[int] = (8, 1), *, stacked: bool = False
) -> gf.Component:
    """A common-centroid array. Ports top, b1, b2 and so on, and guard for its ring and shield.

    Args:
        unit_farads: The capacitance of one plate, in F.
        ratios: The number of plates in each capacitor.
        stacked: Use both MiM layers, which needs met5.
    """
    unit = Capacitor.of(unit_farads, units=1, name="c", top="top", bottom="b", stacked=stacked)
    parts = tuple(
        unit.replace(name=f"c{i}", bottom=f"b{i}", units=n) for i, n in enumerate(ratios, start=1)
    )
    return _component(CapArray(name="capacitor_array", capacitors=parts, dummy=GUARD), "top")


@_cell
def pseudo_resistor(
    kind: Any = "back_to_back", *, guarded: bool = False, **size: Any
) -> gf.Component:
    """A pseudo-resistor with ports a and b, and tune if it is tunable.

    Args:
        kind: `back_to_back`, `mos_bipolar` or `tunable`.
        guarded: Shield a, and put the shield and the well on the port guard.
        size: Any of `model`, `w` and `l` in µm, and the number of `devices`.
    """
    more = {"tune": "tune" if kind == "tunable" else None, "well": GUARD if guarded else None}
    part = PseudoResistor(name="pseudo_resistor", a="a", b="b", kind=kind, **more, **size)
    return _component(part, "a") if guarded else _component(part)


@_cell
def poly_resistor(ohms: float = 1e6, **size: Any) -> gf.Component:
    """A folded resistor with ports a, b and body.

    Args:
        ohms: The resistance, in Ω.
        size: Any of `model`, `w` in µm, and the number of `segments`.
    """
    return _component(Resistor.of(ohms, name="poly_resistor", a="a", b="b", body="body", **size))


@_cell
def diode(model: Any = "diode_pw2nd_05v5", w: float = 1, l: float = 1) -> gf.Component:
    """A junction diode with ports anode and cathode.

    Args:
        model: The foundry's device, without `sky130_fd_pr__`.
        w: The junction's width, in µm.
        l: Its length, in µm.
    """
    return _component(Diode(name="diode", model=model, anode="anode", cathode="cathode", w=w, l=l))


@_cell
def tap_ring(width: float = 10, height: float = 10, kind: str = "p") -> gf.Component:
    """A ring of tap round a space. Port b.

    Args:
        width: The width of the space, in µm.
        height: Its height, in µm.
        kind: `p` for a substrate tap, or `n` for one in an n-well.
    """
    if kind not in ("n", "p"):
        raise InputError(f"kind = {kind!r}: a tap ring is 'n' or 'p'")
    half, tall = (_length(name, v, 1, 2000) for name, v in (("width", width), ("height", height)))
    builder, half = CellBuilder("tap_ring"), half // 10 * 5 + wells.TAP
    top = wells.TAP // 2
    ring = (-half, top - tall - 2 * wells.TAP, half, top)
    wells.body(builder, kind, "b", ring, thick=False)
    wells.bar(builder, "b", 0, (-grid.below(half - 190), grid.below(half - 190)), ring)
    return _named(builder.finish([]), (width, height, kind)).component()


@_cell
def via_stack(
    bottom: str = "met1", top: str = "met3", width: float = 2, height: float = 2
) -> gf.Component:
    """Plates from one metal to another, joined by as many cuts as fit. Port a, on the lowest.

    Args:
        bottom: The lowest metal, `li1` to `met4`.
        top: The highest metal.
        width: The width of the plates, in µm.
        height: Their height, in µm.
    """
    if not {bottom, top} <= set(METALS) or METALS.index(bottom) >= METALS.index(top):
        raise InputError(f"bottom = {bottom!r}, top = {top!r}: pick two of {METALS}, lower first")
    least = 2 if top == "met5" else 0.5
    sides = [_length(name, v, least, 100) for name, v in (("width", width), ("height", height))]
    builder, level = CellBuilder("via_stack"), METALS.index(bottom)
    box = grid.around(0, 0, *(side // 10 * 10 for side in sides))
    stack_of_cuts(builder, box, level, METALS.index(top))
    cell_layout = builder.finish([])
    netlist, labels = replace(cell_layout.netlist, pins=("a",)), (Label("a", level, 0, 0, 0, box),)
    cell_layout = replace(cell_layout, netlist=netlist, labels=labels)
    return _named(cell_layout, (bottom, top, width, height)).component()


def shielded(metal: str = "met3") -> gf.CrossSection:
    """The cross-section of a wire between two walls, over a floor and under a lid.

    Give it to gdsfactory's router with `straight=shielded_straight` and `bend=shielded_bend`,
    which stitch the shield together. Where the wire starts at a guarded port of one of our cells or
    layouts, the shield joins that port's guard.

    Args:
        metal: That of the wire, `met2` or `met3`.
    """
    if metal not in _SHIELDED:
        raise InputError(f"metal = {metal!r}: a shielded wire is on {' or '.join(_SHIELDED)}")
    wire, *shield = (
        {"layer": LAYERS[layer], "offset": offset / 1000, "width": width / 1000}
        for layer, offset, width in shielded_lead.section(_SHIELDED[metal])
    )
    ports = {"port_names": ("e1", "e2"), "port_types": ("electrical", "electrical")}
    sections = (gf.Section(**wire, **ports), *(gf.Section(**strip) for strip in shield))
    return gf.CrossSection(sections=sections, radius=shielded_lead.REACH / 1000)


def shielded_straight(
    length: float = 10, cross_section: Any = None, width: float | None = None
) -> gf.Component:
    """A length of shielded wire. Ports e1 and e2.

    Args:
        length: Its length, in µm.
        cross_section: As `shielded` gives it; that of met3 if `None`.
        width: The router passes this. It must be the cross-section's own.
    """
    return _straight(_level_of(cross_section, width), _length("length", length, 0.005, 10_000))


def shielded_bend(
    cross_section: Any = None, radius: float | None = None, width: float | None = None
) -> gf.Component:
    """A right angle in a shielded wire. Ports e1 and e2.

    Args:
        cross_section: As `shielded` gives it; that of met3 if `None`.
        radius: The router passes this. The bend is square, and has one size.
        width: The router passes this too. It must be the cross-section's own.
    """
    return _bend(_level_of(cross_section, width))


@_cell
def shielded_via() -> gf.Component:
    """A change of metal in a shielded wire. Ports e1 on met2, and e2 on met3."""
    reach = shielded_lead.REACH
    ends = (grid.MET2, -reach, 0, 180), (grid.MET3, reach, 0, 0)
    return _lead("shielded_via", shielded_lead.rise(), *ends)


@_cell
def _straight(level: int, length: int) -> gf.Component:
    name, shapes = f"shielded_{METALS[level]}_{length}", shielded_lead.straight(level, length)
    return _lead(name, shapes, (level, 0, 0, 180), (level, length, 0, 0))


@_cell
def _bend(level: int) -> gf.Component:
    name, reach = f"shielded_{METALS[level]}_bend", shielded_lead.REACH
    return _lead(name, shielded_lead.bend(level), (level, -reach, 0, 180), (level, 0, reach, 90))


def _level_of(cross_section: Any, width: float | None) -> int:
    given = gf.get_cross_section(cross_section or shielded())
    for metal, level in _SHIELDED.items():
        if given.sections == shielded(metal).sections and width in (None, given.width):
            return level
    raise InputError("a shielded piece takes a cross-section from cells.shielded, at its own width")


def _lead(
    name: str, shapes: shielded_lead.Shapes, *ends: tuple[int, int, int, int]
) -> gf.Component:
    """A piece with a port at each end: its level, its place in nm, and the way that it faces."""
    component = gf.Component()
    component.name = name
    for layer, region in shapes.items():
        component.shapes(component.kcl.layer(*LAYERS[layer])).insert(region.merged())
    for number, (level, x, y, facing) in enumerate(ends, 1):
        component.add_port(
            f"e{number}",
            center=(x / 1000, y / 1000),
            width=grid.WIDTHS[level] / 1000,
            orientation=facing,
            layer=LAYERS[METALS[level]],
            port_type="electrical",
        )
    return component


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


def _component(block: Block, *guarded: str) -> gf.Component:
    return _named(draw(block, dict.fromkeys(guarded, GUARD)), (block, guarded)).component()


def _named(cell_layout: CellLayout, settings: object) -> CellLayout:
    """The layout under a name that differs when its settings do."""
    digest = hashlib.sha256(repr(settings).encode()).hexdigest()[:8]
    return cell_layout.renamed(f"{cell_layout.name}_{digest}")
