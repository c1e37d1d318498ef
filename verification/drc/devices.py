"""Rules for wells, diffusion, poly, implants and contacts."""

from pdk_cells.sky130.rules import RULES
from verification.drc.checker import PROJECTED, Checker, um

#: Least width and spacing.
LAYER_RULES = {
    "dnwell": ("dnwell.2", "dnwell.3"),
    "nwell": ("nwell.1", "nwell.2a"),
    "poly": ("poly.1a", "poly.2"),
    "npc": ("npc.1", "npc.2"),
    "nsdm": ("n/psd.1", "n/psd.2"),
    "psdm": ("n/psd.1", "n/psd.2"),
    "lvtn": ("lvtn.1a", "lvtn.2"),
    "hvtp": ("hvtp.1", "hvtp.2"),
    "hvi": ("hvi.1", "hvi.2a"),
    "hvntm": ("hvntm.1", "hvntm.2"),
    "rpm": ("rpm.1a", "rpm.2"),
    "urpm": ("rpm.1a", "rpm.2"),
}


def check_layers(c: Checker) -> None:
    """Each layer by itself."""
    for name, (width, space) in LAYER_RULES.items():
        if c.masks.drawn(name):
            c.width(width, name, c.masks[name])
            c.space(space, name, c.masks[name])


def check_wells(c: Checker) -> None:
    """Wells, their taps, and latch-up."""
    m = c.masks
    nwell, deep = m["nwell"], m["dnwell"]
    ntap, ptap = m["ntap"].interacting(m["licon"]), m["ptap"].interacting(m["licon"])
    c.flag("nwell.4", "an n-well has no contacted tap", nwell.not_interacting(ntap | deep))
    if m.drawn("dnwell"):
        wells = (nwell | deep).interacting(deep)
        c.flag("nwell.4", "a deep n-well has no contacted tap", wells.not_interacting(ntap))
        for rule, side, band in (
            ("nwell.5", "outside", deep.sized(RULES["nwell.5"]) - deep),
            ("nwell.6", "inside", deep - deep.sized(-RULES["nwell.6"])),
        ):
            c.flag(rule, f"n-well must ring deep n-well for {um(rule)} {side} it", band - nwell)
        c.apart("nwell.7", "deep n-well and another n-well", deep, nwell.not_interacting(deep))
        c.flag(
            "dnwell.5", "p+ diffusion straddles deep n-well", m["pdiff"].overlapping(deep) - deep
        )
    if m.drawn("hvi"):
        thick = nwell.overlapping(m["hvi"] & nwell & m["active"])
        c.flag("hv.nwell.2", "a 5 V n-well is not covered by hvi", thick - m["hvi"])
        c.apart("hv.nwell.1", "5 V and 1.8 V n-wells", thick, nwell - thick)
        message = f"5 V n-wells are closer than {um('hv.nwell.1')}"
        c.flag("hv.nwell.1", message, thick.isolated_check(RULES["hv.nwell.1"]))
        c.apart("hvi.5", "hvi and an n-well", m["hvi"], nwell.not_interacting(m["hvi"]))
    # A tap's reach grows in steps too short to jump a well or the gap between two.
    if not m["ndiff"].is_empty():
        reach = ptap.sized_outside(nwell, RULES["LU.2"], 20, 2)
        c.flag("LU.2", f"n+ diffusion has no p-tap within {um('LU.2')}", m["ndiff"] - reach)
    if not m["pdiff"].is_empty():
        reach = ntap.sized_inside(nwell, RULES["LU.3"], 12, 2)
        c.flag("LU.3", f"p+ diffusion has no n-tap within {um('LU.3')}", m["pdiff"] - reach)


def check_diffusion(c: Checker) -> None:
    """Diffusion and taps, their wells and their implants."""
    m = c.masks
    active, nwell, hvi = m["active"], m["nwell"], m["hvi"]
    c.width("diff/tap.1", "diffusion", m["diff"])
    c.width("diff/tap.1", "a tap", m["tap"])
    c.space("diff/tap.3", "diffusion or tap", active)
    butting = m["tap"].edges() & m["diff"].edges()
    c.length("diff/tap.4", "the edge where a tap abuts diffusion", butting)
    for thin, thick, what, name in (
        ("diff/tap.8", "diff/tap.17", "p+ diffusion", "pdiff"),
        ("diff/tap.10", "diff/tap.19", "an n-tap", "ntap"),
    ):
        c.enclosed(thin, f"n-well encloses {what}", m[name], nwell)
        c.enclosed(thick, f"n-well encloses {what} at 5 V", m[name] & hvi, nwell)
    for thin, thick, what, name in (
        ("diff/tap.9", "diff/tap.18", "n+ diffusion", "ndiff"),
        ("diff/tap.11", "diff/tap.20", "a p-tap", "ptap"),
    ):
        c.apart(thin, f"{what} and n-well", m[name], nwell)
        c.apart(thick, f"{what} at 5 V and n-well", m[name] & hvi, nwell)
    if m.drawn("hvi"):
        high = m["diff"] & hvi
        c.width("diff/tap.14", "5 V diffusion", high - m["diff.res"])
        c.space("diff/tap.15a", "5 V diffusion", high)
        c.apart("diff/tap.15b", "5 V n+ diffusion and a p-tap", m["ndiff"] & hvi, m["ptap"], True)
        c.length("diff/tap.16", "the edge where a tap abuts 5 V diffusion", butting & hvi)
        c.enclosed("diff/tap.22", "hvi encloses diffusion", active.overlapping(hvi), hvi)
        c.apart("diff/tap.23", "1.8 V diffusion and hvi", active.not_overlapping(hvi), hvi)
    c.flag("n/psd.9", "diffusion has no implant", active - m["nsdm"] - m["psdm"])
    c.flag("n/psd.8", "diffusion has both implants", active & m["nsdm"] & m["psdm"])
    for implant, other in (("nsdm", "psdm"), ("psdm", "nsdm")):
        for rule, name in (("n/psd.5a", "diff"), ("n/psd.5b", "tap")):
            rim = (m[name] & m[implant]).edges() & active.edges()
            found = rim.enclosed_check(m[implant].edges(), RULES[rule], metrics=PROJECTED)
            c.flag(rule, f"{implant} encloses {name} by less than {um(rule)}", found)
        opposite = (active & m[other]).not_interacting(active & m[implant])
        c.apart("n/psd.7", f"{implant} and diffusion of the other type", opposite, m[implant])


def check_gates(c: Checker) -> None:
    """Transistors, and the implants that set their thresholds."""
    m = c.masks
    poly, diff, gate = m["poly"], m["diff"], m["gate"]
    c.apart("poly.4", "poly and diffusion", poly, diff, may_touch=True)
    c.apart("poly.5", "poly and a tap", poly, m["tap"], may_touch=True)
    for name, rule in (("lvtn", "lvtn.13"), ("hvtp", "hvtp.5")):
        c.area(rule, name, m[name])
    c.apart("lvtn.9", "lvtn and hvtp", m["lvtn"], m["hvtp"])
    if gate.is_empty():
        return
    sides, ends = gate.edges() & poly.edges(), gate.edges() & diff.edges()
    c.flag("poly.11", "a gate is not a rectangle", gate.non_rectangles())
    c.length("diff/tap.2", "a transistor's width", sides - m["areaid.sc"])
    c.length("diff/tap.2.sc", "a standard cell transistor's width", sides & m["areaid.sc"])
    c.length("poly.13", "a 5 V gate's length", ends & m["hvi"])
    c.length("poly.1b", "an LVT PMOS gate's length", ends & (m["lvtn"] & m["pdiff"]))
    for rule, what, edges, outer in (
        ("poly.7", "diffusion", sides, diff),
        ("poly.8", "poly", ends, poly),
    ):
        found = edges.enclosed_check(outer.edges(), RULES[rule], metrics=PROJECTED)
        c.flag(rule, f"{what} extends past a gate by less than {um(rule)}", found)
    c.apart("poly.6", "a gate and an abutting tap", gate, m["tap"].interacting(diff))
    c.apart("npc.4", "npc and a gate", gate, m["npc"])
    for name, gates, inside, outside in (
        ("lvtn", gate, "lvtn.4b", "lvtn.3a"),
        ("hvtp", gate & m["nwell"], "hvtp.3", "hvtp.4"),
    ):
        if m.drawn(name):
            c.enclosed(inside, f"{name} encloses a gate", gates.overlapping(m[name]), m[name])
            c.apart(outside, f"{name} and another gate", gates.not_overlapping(m[name]), m[name])
    found = (sides - m["lvtn"]).separation_check(
        m["lvtn"].edges(), RULES["lvtn.3b"], metrics=PROJECTED
    )
    c.flag("lvtn.3b", f"lvtn is within {um('lvtn.3b')} of another gate's side", found)
    if m.drawn("hvntm"):
        covered = (m["ndiff"] & m["hvi"]).overlapping(m["hvntm"])
        c.enclosed("hvntm.3", "hvntm encloses 5 V n+ diffusion", covered, m["hvntm"])


def check_resistors(c: Checker) -> None:
    """Poly resistors."""
    m = c.masks
    body, marker = m["poly"] & m["poly.res"], m["precision"]
    if not body.is_empty():
        message = f"a poly resistor is narrower than {um('poly.3')}"
        c.flag("poly.3", message, (body.edges() & m["poly"].edges()).width_check(RULES["poly.3"]))
        c.apart("poly.9", "a poly resistor and diffusion", body, m["active"])
        c.apart("poly.9", "a poly resistor and poly", body, m["poly"].not_interacting(body))
    if marker.is_empty():
        return
    precise = m["poly"].overlapping(marker)
    c.enclosed("rpm.3", "rpm or urpm encloses a resistor", body.overlapping(marker), marker)
    c.enclosed("rpm.4", "psdm encloses a resistor", body & marker, m["psdm"])
    c.enclosed("rpm.5", "npc encloses a resistor", body & marker, m["npc"])
    c.apart("rpm.6", "rpm or urpm and nsdm", marker, m["nsdm"])
    c.apart("rpm.7", "rpm or urpm and other poly", marker, m["poly"] - precise)


def check_contacts(c: Checker) -> None:
    """Contacts from li1 to diffusion, taps and poly."""
    m = c.masks
    licon, poly, active = m["licon"], m["poly"], m["active"]
    c.flag("licon.16", "a tap has no contact", m["tap"].not_interacting(licon))
    if licon.is_empty():
        return
    squares = licon
    if not m["precision"].is_empty():
        slots = licon.interacting(m["precision"] & poly)
        squares = licon.not_interacting(slots)
        short, long = RULES["licon.1b"], RULES["licon.1c"]
        right = slots.rectangles().with_bbox_min(short, False).with_bbox_max(long, False)
        c.flag("licon.1b", "a resistor's contact is not a slot of 0.19 by 2 µm", slots - right)
        c.space("licon.2b", "contact slot", slots)
        beside = slots.edges().with_length(long, False).space_check(RULES["licon.2c"])
        c.flag("licon.2c", f"contact slots lie side by side within {um('licon.2c')}", beside)
        c.apart("licon.2d", "a contact slot and a square contact", slots, squares)
    c.square("licon.1", "licon", squares)
    c.space("licon.2", "licon", licon)
    c.flag("licon.4", "licon is not covered by li1", licon - m["li1"])
    c.flag("licon.4", "licon is not on diffusion, a tap or poly", licon - active - poly)
    c.enclosed_one_way("li.5", "li1 encloses licon", licon, m["li1"])
    on_diff, on_tap, on_poly = licon & m["diff"], licon & m["tap"], squares & poly
    c.enclosed("licon.5a", "diffusion encloses licon", on_diff, m["diff"])
    c.enclosed_one_way("licon.5c", "diffusion encloses licon", on_diff, m["diff"])
    c.apart("licon.5b", "a tap's contact and diffusion", on_tap, m["diff"])
    c.enclosed_one_way("licon.7", "a tap encloses licon", on_tap, active)
    c.enclosed("licon.8", "poly encloses licon", on_poly, poly)
    c.enclosed_one_way("licon.8a", "poly encloses licon", on_poly, poly)
    c.apart("licon.9", "a poly contact and psdm", on_poly - m["areaid.sc"], m["psdm"])
    c.apart("licon.11", "a contact and a gate", on_diff - m["areaid.sc"], m["gate"])
    c.apart("licon.11a", "a contact and a gate", on_diff & m["areaid.sc"], m["gate"])
    c.apart("licon.13", "a diffusion contact and npc", on_diff | on_tap, m["npc"])
    c.apart("licon.14", "a poly contact and diffusion", on_poly, active)
    c.enclosed("licon.15", "npc encloses a poly contact", on_poly - m["areaid.sc"], m["npc"])
    c.flag("licon.18", "a poly contact lies outside npc", on_poly - m["npc"])
