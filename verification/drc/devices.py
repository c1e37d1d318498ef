"""Rules for diffusion, implants, gates, varactors and poly resistors."""

import klayout.db as kdb

from pdk_cells.sky130.rules import RULES
from verification.drc.checker import PROJECTED, Checker, Group, outline, um
from verification.gds.masks import Region, outside_markers

#: No sign-off tool holds a tap to the distance that diffusion keeps from thick oxide.
TAP_AND_HVI = "a 1.8 V tap and hvi"


def _check_diffusion(c: Checker) -> None:
    m = c.layers
    diff, tap, nwell = m["diff"], m["tap"], m["nwell"]
    if m["active"].is_empty():
        return
    c.space("diff/tap.3", "diffusion or tap", m["active"])
    c.flag("diff/tap.3", "diffusion and a tap overlap", diff & tap)
    butting = outline(tap) & outline(diff)
    if not butting.is_empty():
        for rule, edges in (("diff/tap.4", butting), ("diff/tap.16", butting & m["hvi"])):
            short = edges.extended_in(RULES[rule]) - m["active"]
            c.flag(rule, f"a tap reaches under {um(rule)} from the diffusion that it abuts", short)
        found = butting.width_check(RULES["diff/tap.5"], metrics=PROJECTED)
        c.flag("diff/tap.5", f"a tap between two diffusions is under {um('diff/tap.5')}", found)
    # A transistor or a tap on the wrong side of a well's edge counts as being too near it.
    pdiff, ndiff = m["pdiff"] + (m["gate"] & m["psdm"]), m["ndiff"] + (m["gate"] & m["nsdm"])
    ntap, ptap = m["ntap"] + (tap & m["nsdm"]), m["ptap"] + (tap & m["psdm"])
    c.enclosed("diff/tap.8", "n-well encloses p+ diffusion", pdiff, nwell)
    c.apart("diff/tap.9", "n+ diffusion and n-well", ndiff, nwell)
    c.enclosed("diff/tap.10", "n-well encloses an n-tap", ntap, nwell)
    c.apart("diff/tap.11", "a p-tap and n-well", ptap, nwell)
    c.area("nsd.10b", "an n-tap", m["ntap"])
    c.area("psd.10b", "a p-tap", m["ptap"])


def _check_implants(c: Checker) -> None:
    m = c.layers
    active = m["active"]
    c.apart("lvtn.9", "lvtn and hvtp", m["lvtn"], m["hvtp"])
    c.apart("hvtr.2", "hvtr and hvtp", m["hvtr"], m["hvtp"])
    if active.is_empty():
        return
    c.flag("n/psd.9", "diffusion has no implant", active - m["nsdm"] - m["psdm"])
    c.flag("n/psd.8", "diffusion has both implants", active & m["nsdm"] & m["psdm"])
    rim = outline(active)
    for implant, other in (("nsdm", "psdm"), ("psdm", "nsdm")):
        for rule, name in (("n/psd.5a", "diff"), ("n/psd.5b", "tap")):
            edges = outline(m[name] & m[implant]) & rim
            c.extends(rule, f"{implant} encloses {name}", edges, m[implant])
        edges = outline(active & m[other]) & rim
        found = edges.separation_check(outline(m[implant]), RULES["n/psd.7"], metrics=PROJECTED)
        message = f"{implant} is within {um('n/psd.7')} of diffusion of the other type"
        c.flag("n/psd.7", message, found)


def _check_thick_oxide(c: Checker) -> None:
    m = c.layers
    hvi, nwell, tip = m["hvi"], m["nwell"], m["hvntm"]
    if not tip.is_empty():
        covered = m["hv.ndiff"].overlapping(tip)
        c.extends("hvntm.3", "hvntm encloses 5 V n+ diffusion", _free(c, covered), tip)
        c.flag("hvntm.3", "hvntm covers only part of 5 V n+ diffusion", covered - tip)
        c.apart("hvntm.4", "1.8 V n+ diffusion and hvntm", m["ndiff"] - hvi, tip)
        c.apart("hvntm.5", "p+ diffusion and hvntm", m["pdiff"], tip)
        c.apart("hvntm.6a", "a p-tap and hvntm", m["ptap"].not_interacting(m["ndiff"]), tip)
    if hvi.is_empty():
        return
    high, (inside, outside) = m["diff"] & hvi, m["active"].split_overlapping(hvi)
    resistors = high & m["diff.res"] & m["pdiff"]
    c.width("diff/tap.14", "5 V diffusion", high - resistors)
    c.space("diff/tap.15a", "5 V diffusion", high)
    c.apart("diff/tap.15b", "5 V n+ diffusion and a p-tap", m["hv.ndiff"], m["ptap"], True)
    c.enclosed("diff/tap.17", "n-well encloses 5 V p+ diffusion", m["pdiff"] & hvi, nwell)
    c.apart("diff/tap.18", "n+ diffusion and a 5 V n-well", m["ndiff"], m["hv.nwell"])
    c.enclosed("diff/tap.19", "n-well encloses a 5 V n-tap", m["ntap"] & hvi, nwell)
    c.apart("diff/tap.20", "a p-tap and a 5 V n-well", m["ptap"], m["hv.nwell"])
    c.flag("diff/tap.21", "diffusion straddles hvi", inside - hvi)
    c.enclosed("diff/tap.22", "hvi encloses diffusion", inside & hvi, hvi)
    c.apart("diff/tap.23", "1.8 V diffusion and hvi", outside & m["diff"], hvi)
    c.apart("diff/tap.23", TAP_AND_HVI, outside - m["diff"], hvi)
    c.apart("diff/tap.24", "5 V n+ diffusion and n-well", m["hv.ndiff"], nwell)
    ptap = m["ptap"] & hvi
    gaps = outline(m["hv.ndiff"].not_interacting(ptap)).space_check(RULES["diff/tap.25"])
    message = f"5 V n+ diffusions on either side of a p-tap are within {um('diff/tap.25')}"
    c.flag("diff/tap.25", message, gaps.interacting(ptap))
    diodes = m["hv.ndiff"] & m["areaid.diode"]
    least = RULES["hvntm.2"] + 2 * RULES["hvntm.3"]
    message = f"5 V n+ diodes are within {least / 1000:g} µm, too near for their hvntm"
    c.flag("hvntm.2", message, outline(diodes).space_check(least))


def _free(c: Checker, diffusion: Region) -> kdb.Edges:
    """The edges of some diffusion that abut no tap."""
    return outline(diffusion) & outline(c.layers["active"])


def _check_gates(c: Checker) -> None:
    m = c.layers
    poly, diff, gate = m["poly"], m["diff"], m["gate"]
    if poly.is_empty():
        return
    c.apart("poly.4", "poly and diffusion", poly, diff, may_touch=True)
    c.apart("poly.5", "poly and a tap", poly, m["tap"], may_touch=True)
    for rule, name in (("poly.4", "diff"), ("poly.5", "tap")):
        abutting = outline(poly) & outline(m[name])
        c.flag(rule, f"an edge of poly lies on an edge of {name}", abutting)
    c.flag("poly.12", "poly crosses a tap outside an n-well", (poly & m["tap"]) - m["nwell"])
    c.flag("poly.15", "poly crosses a diffusion resistor", poly & m["diff.res"])
    if gate.is_empty():
        return
    rim = outline(gate)
    sides, ends = rim & outline(poly), rim & outline(diff)
    c.flag("poly.11", "a gate is not a rectangle", gate.non_rectangles())
    c.length("diff/tap.2", "a transistor's width", sides - m["areaid.sc"])
    c.length("diff/tap.2b", "a standard cell transistor's width", sides & m["areaid.sc"])
    c.length("poly.13", "a 5 V gate's length", ends & m["hvi"])
    c.length("poly.1b", "an LVT PMOS gate's length", ends & (m["lvtn"] & m["pdiff"]))
    c.extends("poly.7", "diffusion extends past a gate", sides, diff)
    c.extends("poly.8", "poly extends past a gate", ends, poly)
    butting = outline(m["tap"]) & outline(diff)
    message = f"a gate is within {um('poly.6')} of an abutting tap"
    c.flag("poly.6", message, rim.separation_check(butting, RULES["poly.6"]))
    c.apart("npc.4", "npc and a gate", gate, m["npc"])
    for name, inside, outside in (
        ("lvtn", "lvtn.4b", "lvtn.3a"),
        ("hvtp", "hvtp.3", "hvtp.4"),
        ("hvtr", "hvtr.3", None),
    ):
        if m.drawn(name):
            gates = gate if name == "lvtn" else gate & m["nwell"]
            under, others = gates.split_overlapping(m[name])
            c.enclosed(inside, f"{name} encloses a gate", under, m[name])
            if outside:
                c.apart(outside, f"{name} and another gate", others, m[name])
    if m.drawn("lvtn"):
        lvtn = outline(m["lvtn"])
        found = (sides - m["lvtn"]).separation_check(lvtn, RULES["lvtn.3b"], metrics=PROJECTED)
        c.flag("lvtn.3b", f"lvtn is within {um('lvtn.3b')} of another gate's side", found)


def _check_varactors(c: Checker) -> None:
    m = c.layers
    gate_area = m["varactor"]
    if gate_area.is_empty():
        return
    sides, ends = outline(gate_area) & outline(m["poly"]), outline(gate_area) & outline(m["tap"])
    c.length("varac.1", "a varactor's length", ends)
    c.length("poly.13", "a 5 V varactor's length", ends & m["hvi"])
    c.length("varac.2", "a varactor's width", sides)
    c.extends("poly.7", "a tap extends past a varactor", sides, m["tap"])
    c.extends("poly.8", "poly extends past a varactor", ends, m["poly"])
    under, others = gate_area.split_overlapping(m["hvtp"])
    c.apart("varac.3", "hvtp and another varactor", others, m["hvtp"])
    c.enclosed("varac.8", "hvtp encloses a varactor", under, m["hvtp"])


def _check_precision_resistors(c: Checker) -> None:
    m = c.layers
    marker, body = m["precision"], m["resistor"]
    rule = "poly.res.length"
    short = m["poly.res"].with_bbox_max(0, RULES[rule], False)
    c.flag(rule, f"a poly resistor is shorter than {um(rule)}", short)
    across = outline(body) & outline(m["poly"])
    message = f"a poly resistor is narrower than {um('poly.3')}"
    c.flag("poly.3", message, across.width_check(RULES["poly.3"]))
    if marker.is_empty():
        return
    precise, others = m["poly"].split_overlapping(marker)
    c.width("rpm.1b", "a precision resistor", precise)
    c.enclosed("rpm.3", "rpm or urpm encloses a resistor", precise & marker, marker)
    c.enclosed("rpm.4", "psdm encloses a resistor", precise, m["psdm"])
    c.enclosed("rpm.5", "npc encloses a resistor", precise, m["npc"])
    c.apart("rpm.6", "rpm or urpm and nsdm", marker, m["nsdm"])
    c.apart("rpm.7", "rpm or urpm and other poly", marker, others)
    c.flag("rpm.8", "poly straddles rpm or urpm", precise - marker)
    c.apart("rpm.9", "a precision resistor and hvntm", precise, m["hvntm"])


def check_resistors(c: Checker) -> None:
    """The rules that ask whether poly belongs to a resistor, which may lie any distance away."""
    m = c.layers
    if m.drawn("poly.res"):
        own, others = m["poly"].split_interacting(m["resistor"])
        body = m["resistor"] + (own & m["precision"])
        c.apart("poly.9", "a poly resistor and diffusion", body, m["active"])
        c.apart("poly.9", "a poly resistor and poly", body, others)
    if not m["precision"].is_empty():
        stray = (m.joined("licon") & m["precision"]) - m["poly"].interacting(m["resistor"])
        message = "a precision resistor is longer than its poly.res marker, or has none"
        c.flag("poly.res.marker", message, outside_markers(m))
        c.flag("licon.1b", "a contact inside rpm or urpm is not on a resistor", stray)


_ACTIVE = ("nwell", "diff", "tap", "nsdm", "psdm", "poly", "hvi")
_THRESHOLDS = ("lvtn", "hvtp", "hvtr")
GROUPS = (
    Group(_check_diffusion, _ACTIVE),
    Group(_check_implants, (*_ACTIVE, *_THRESHOLDS)),
    Group(_check_thick_oxide, (*_ACTIVE, "hvntm", "diff.res", "areaid.diode")),
    Group(_check_gates, (*_ACTIVE, *_THRESHOLDS, "npc", "diff.res", "areaid.sc")),
    Group(_check_varactors, (*_ACTIVE, "hvtp")),
    Group(_check_precision_resistors, (*_ACTIVE, "poly.res", "rpm", "urpm", "npc", "hvntm")),
)
