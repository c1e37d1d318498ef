"""Rules for metals, vias and MiM capacitors."""

from functools import partial

import klayout.db as kdb

from pdk_cells.sky130.layers import CUTS, METALS
from pdk_cells.sky130.rules import RULES
from verification.drc.checker import Checker, Group, across_space, outline, um
from verification.drc.cuts import check_in_rows
from verification.drc.shapes import SHAPE_RULES
from verification.gds.masks import Region

#: Spacing to wide metal, and between the wires that leave it.
WIDE_RULES = {
    "met1": ("met1.3b", "met1.3a"),
    "met2": ("met2.3b", "met2.3a"),
    "met3": ("met3.3d", "met3.3c"),
    "met4": ("met4.5b", "met4.5a"),
}
#: Size, spacing, and the margins all round and in one direction of the metals below and above.
CUT_RULES = {
    "mcon": ("ct.1", "ct.2", (None, None), ("met1.4", "met1.5")),
    "via": ("via.1a", "via.2", ("via.4a", "via.5a"), ("met2.4", "met2.5")),
    "via2": ("via2.1a", "via2.2", ("via2.4", "via2.5"), ("met3.4", None)),
    "via3": ("via3.1", "via3.2", ("via3.4", "via3.5"), ("met4.3", None)),
    "via4": ("via4.1", "via4.2", ("via4.4", None), ("met5.3", None)),
}
#: Each top plate's bottom plate, the cut that reaches it, and the cut that must stay clear of it.
PLATES = {"capm": ("met3", "via3", "via2"), "cap2m": ("met4", "via4", "via3")}
_WIDE_NM = 3000
#: Vias this near to each other are tried as one row.
_ROW_GAP_NM = 1700


def _check_wide_metal(name: str, c: Checker) -> None:
    metal, (beside, attached) = c.layers[name], WIDE_RULES[name]
    plates = metal.with_bbox_min(_WIDE_NM + 1, None, False)
    plates = plates.sized(-_WIDE_NM // 2).sized(_WIDE_NM // 2)
    if plates.is_empty():
        return
    edges = outline(metal)
    gaps = (outline(plates) & edges).separation_check(edges, RULES[beside])
    gaps = across_space(gaps, metal)
    c.flag(beside, f"{name} is within {um(beside)} of {name} wider than 3 µm", gaps)
    stubs = (plates.sized(RULES[attached]) - plates) & metal
    # As in Magic, the distance counts also where it runs through the plate's corner or is zero.
    gaps = stubs.space_check(RULES[attached])
    c.flag(attached, f"wires that leave {name} wider than 3 µm are within {um(attached)}", gaps)


def _check_vias(name: str, metals: tuple[str, str], c: Checker) -> None:
    m = c.layers
    size, space, *margins = CUT_RULES[name]

    def surroundings(c: Checker, cuts: Region) -> None:
        for metal, (around, one_way) in zip(metals, margins, strict=True):
            before = len(c.findings)
            if around:
                c.enclosed(around, f"{metal} encloses {name}", cuts, m[metal])
            else:
                c.flag("ct.4", f"{name} is not covered by {metal}", cuts - m[metal])
            if len(c.findings) > before:
                message = f"{name} has no {metal} at all to land on"
                c.flag(SHAPE_RULES[metal].area, message, cuts.not_interacting(m[metal]))
            if one_way:
                c.enclosed_one_way(one_way, f"{metal} encloses {name}", cuts, m[metal])
        for plate, (_, reaches, under) in PLATES.items():
            if name == reaches and m.drawn(plate):
                on, off = cuts.split_interacting(m[plate])
                c.enclosed(f"{plate}.4", f"{plate} encloses {name}", on, m[plate])
                c.apart(f"{plate}.5", f"{plate} and {name}", off, m[plate])
            elif name == under and m.drawn(plate):
                # A via on the top plate of the lower capacitor is no via through the dielectric.
                plain = cuts.not_inside(m["capm"]) if plate == "cap2m" and m.drawn("capm") else cuts
                c.apart(f"{plate}.8", f"{plate} and {name}", plain, m[plate])

    if m.drawn(name):
        c.square(size, name, m[name])
        c.space(space, name, m[name])
        check_in_rows(c, name, RULES[size], RULES[size] + _ROW_GAP_NM, surroundings)


def _check_capacitors(name: str, c: Checker) -> None:
    top, metal = c.layers[name], PLATES[name][0]
    if top.is_empty():
        return
    rule = f"{name}.2b"
    gaps = outline(top.sized(RULES[f"{name}.3"])).space_check(RULES[rule])
    gaps = across_space(gaps, c.layers[metal])
    c.flag(rule, f"bottom plates of {name} are closer than {um(rule)}", gaps)
    c.enclosed(f"{name}.3", f"{metal} encloses {name}", top, c.layers[metal])
    c.flag(f"{name}.7", f"{name} is not a rectangle", top.non_rectangles())
    rule = f"{name}.6"
    slim = Region([p for p in top.merged().each() if _aspect(p.bbox()) > RULES[rule]])
    c.flag(rule, f"{name} is over {RULES[rule]} times as long as it is wide", slim)
    rule = f"{name}.11"
    found = outline(top).separation_check(outline(c.layers[metal]), RULES[rule])
    found = across_space(found, c.layers[metal])
    c.flag(rule, f"{name} and {metal} other than its bottom plate are within {um(rule)}", found)


def check_bottom_plates(c: Checker) -> None:
    """The shuttle's rules on a bottom plate, which ask what metal is joined to it.

    For cap2m it counts all of that as part of the plate. For capm it keeps all other met3 from the
    plate's square corners, which reach further than `capm.11` does.
    """
    if c.layers.drawn("capm"):
        plates = (c.layers["capm"] & c.layers["met3"]).sized(RULES["capm.3"])
        others = c.layers["met3"].not_interacting(plates)
        c.apart("capm.2b", "a bottom plate of capm and other met3", plates, others)
    if c.layers.drawn("cap2m"):
        plates, rule = c.layers["met4"].interacting(c.layers["cap2m"]), "cap2m.2b"
        message = f"bottom plates of cap2m, with their met4 wires, are closer than {um(rule)}"
        c.flag(rule, message, plates.isolated_check(RULES[rule]))


def _aspect(box: kdb.Box) -> float:
    return max(box.width(), box.height()) / min(box.width(), box.height())


GROUPS = (
    *(Group(partial(_check_wide_metal, name), (name,)) for name in WIDE_RULES),
    *(
        Group(partial(_check_vias, name, (below, above)), (name, below, above, *PLATES))
        for name, below, above in zip(CUTS, METALS, METALS[1:], strict=False)
    ),
    *(Group(partial(_check_capacitors, name), (name, PLATES[name][0])) for name in PLATES),
)
