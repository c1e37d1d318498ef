"""Rules for metals, vias and MiM capacitors, and the grid."""

import klayout.db as kdb

from pdk_cells.sky130.layers import CUTS, METALS
from pdk_cells.sky130.rules import RULES
from verification.drc.checker import Checker, um

#: Width, spacing, area, hole area, and spacing to wide metal.
METAL_RULES = {
    "li1": ("li.1", "li.3", "li.6", None, None),
    "met1": ("met1.1", "met1.2", "met1.6", "met1.7", "met1.3b"),
    "met2": ("met2.1", "met2.2", "met2.6", "met2.7", "met2.3b"),
    "met3": ("met3.1", "met3.2", "met3.6", "met3.7", "met3.3d"),
    "met4": ("met4.1", "met4.2", "met4.4a", "met4.7", "met4.5b"),
    "met5": ("met5.1", "met5.2", "met5.4", "met5.7", None),
}
#: Size, spacing, and the margins all round and in one direction of the metals below and above.
CUT_RULES = {
    "mcon": ("ct.1", "ct.2", (None, None), ("met1.4", "met1.5")),
    "via": ("via.1a", "via.2", ("via.4a", "via.5a"), ("met2.4", "met2.5")),
    "via2": ("via2.1a", "via2.2", ("via2.4", "via2.5"), ("met3.4", None)),
    "via3": ("via3.1", "via3.2", ("via3.4", "via3.5"), ("met4.3", None)),
    "via4": ("via4.1", "via4.2", ("via4.4", None), ("met5.3", None)),
}
_WIDE_NM = 3000
_RIGHT_ANGLED = {"diff", "tap", "poly", "licon", *CUTS}


def check_grid(c: Checker, names: list[str]) -> None:
    """Vertices on the grid, and edges at the allowed angles."""
    for name in names:
        shapes, grid = c.masks[name], RULES["x.1b"]
        c.flag("x.1b", f"{name} has a vertex off the {grid} nm grid", shapes.grid_check(grid, grid))
        slanted = shapes.non_rectilinear()
        if slanted.is_empty():
            continue
        edges = slanted.edges().with_angle(kdb.Edges.OrthoEdges, True)
        if name in _RIGHT_ANGLED:
            c.flag("x.2", f"{name} has a slanted edge", edges)
        else:
            odd = edges.with_angle(kdb.Edges.DiagonalEdges, True)
            c.flag("x.3a", f"{name} has an edge that is no multiple of 45°", odd)
            c.flag("x.3a", f"{name} has an acute corner", slanted.with_angle(0, 45, False))


def check_metals(c: Checker) -> None:
    """Each conductor by itself."""
    for name, (width, space, area, hole, wide) in METAL_RULES.items():
        if not c.masks.drawn(name):
            continue
        metal = c.masks[name]
        c.width(width, name, metal)
        c.space(space, name, metal)
        c.area(area, name, metal)
        if hole:
            c.area(hole, f"a hole in {name}", metal.holes())
        if wide:
            plates = metal.with_bbox_min(_WIDE_NM + 1, None, False)
            plates = plates.sized(-_WIDE_NM // 2).sized(_WIDE_NM // 2)
            if not plates.is_empty():
                # Metal within the spacing of a plate that it is joined to counts as wide too.
                near = (plates.sized(RULES[wide]) & metal).interacting(plates)
                gaps = (near.edges() & metal.edges()).separation_check(metal.edges(), RULES[wide])
                c.flag(wide, f"{name} is within {um(wide)} of {name} wider than 3 µm", gaps)
    c.width("li.7", "an li1 resistor", c.masks["li1"] & c.masks["li1.res"])
    c.space("pad.2", "pad", c.masks["pad"])


def check_cuts(c: Checker) -> None:
    """Vias and the metal round them."""
    m = c.masks
    for name, below, above in zip(CUTS, METALS, METALS[1:], strict=False):
        if not m.drawn(name):
            continue
        size, space, *margins = CUT_RULES[name]
        c.square(size, name, m[name])
        c.space(space, name, m[name])
        for metal, (around, one_way) in zip((below, above), margins, strict=True):
            bare = m[name] - m[metal]
            if around:
                c.enclosed(around, f"{metal} encloses {name}", m[name], m[metal])
            else:
                c.flag("ct.4", f"{name} is not covered by {metal}", bare)
            if not bare.is_empty():
                message = f"{name} has no {metal} to land on"
                c.flag(METAL_RULES[metal][2], message, m[name].not_interacting(m[metal]))
            if one_way:
                c.enclosed_one_way(one_way, f"{metal} encloses {name}", m[name], m[metal])


def check_capacitors(c: Checker) -> None:
    """Both MiM capacitors."""
    m = c.masks
    for name, metal, cut, under in (
        ("capm", "met3", "via3", "via2"),
        ("cap2m", "met4", "via4", "via3"),
    ):
        if not m.drawn(name):
            continue
        top = m[name]
        c.width(f"{name}.1", name, top)
        c.space(f"{name}.2a", name, top)
        bottoms = m[metal].interacting(top)
        rule = f"{name}.2b"
        plates = top.sized(RULES[f"{name}.3"])
        close = plates.isolated_check(RULES[rule])
        c.flag(rule, f"bottom plates of {name} are closer than {um(rule)}", close)
        c.enclosed(f"{name}.3", f"{metal} encloses {name}", top, bottoms)
        c.enclosed(f"{name}.4", f"{name} encloses {cut}", m[cut].interacting(top), top)
        c.apart(f"{name}.5", f"{name} and {cut}", top, m[cut].not_interacting(top))
        c.flag(f"{name}.7", f"{name} is not a rectangle", top.non_rectangles())
        c.apart(f"{name}.8", f"{name} and {under}", top, m[under])
        c.apart(f"{name}.11", f"{name} and unrelated {metal}", top, m[metal].not_interacting(top))
