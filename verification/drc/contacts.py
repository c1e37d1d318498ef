"""Rules for the contacts from li1 to diffusion, taps and poly."""

from functools import partial

from pdk_cells.sky130.rules import RULES
from verification.drc.checker import PROJECTED, Checker, Group, outline, um
from verification.drc.cuts import check_in_rows
from verification.gds.masks import Region


def _check_contacts(c: Checker) -> None:
    m = c.layers
    squares = licon = m["licon"]
    slots = Region()
    if licon.is_empty():
        return
    if not m["precision"].is_empty():
        slots, squares = licon.split_interacting(m["precision"])
        _check_slots(c, slots)
    c.square("licon.1", "licon", squares)
    c.space("licon.2", "licon", licon)
    check_in_rows(
        c, "licon", RULES["licon.1"], 3 * RULES["licon.1"], partial(_check_surroundings, slots)
    )


def _check_slots(c: Checker, slots: Region) -> None:
    short, long = RULES["licon.1b"], RULES["licon.1c"]
    what = "a precision resistor's contact is not"
    c.flag("licon.1b", f"{what} a slot", slots.non_rectangles())
    c.flag("licon.1b", f"{what} {um('licon.1b')} wide", slots.with_bbox_min(short, True))
    c.flag("licon.1c", f"{what} {um('licon.1c')} long", slots.with_bbox_max(long, True))
    c.space("licon.2b", "contact slot", slots)
    edges, least = outline(slots), RULES["licon.2c"]
    beside = edges.with_length(long, False).space_check(least)
    facing = edges.space_check(least, metrics=PROJECTED)
    c.flag("licon.2c", f"contact slots face each other within {um('licon.2c')}", beside + facing)


def _check_surroundings(slots: Region, c: Checker, licon: Region) -> None:
    m = c.layers
    poly, active, cell = m["poly"], m["active"], m["areaid.sc"]
    c.flag("licon.4", "licon is not covered by li1", licon - m["li1"])
    c.flag("licon.4", "licon is not on diffusion, a tap or poly", licon - active - poly)
    c.apart("licon.2d", "a contact slot and a square contact", slots, licon - slots)
    c.enclosed_one_way("li.5", "li1 encloses licon", licon, m["li1"])
    on_diff, on_tap, on_poly = licon & m["diff"], licon & m["tap"], licon & poly
    c.flag("licon.17", "licon lies on both poly and diffusion", on_poly & active)
    c.flag("x.10", "licon lies on a diffusion resistor", on_diff & m["diff.res"])
    c.enclosed("licon.5a", "diffusion encloses licon", on_diff, m["diff"])
    if m.drawn("areaid.diode"):
        marker = m["areaid.diode"]
        c.enclosed("licon.5a", "a diode's marker encloses licon", on_diff & marker, marker)
    c.enclosed_one_way("licon.5c", "diffusion encloses licon", on_diff, m["diff"])
    c.apart("licon.5b", "a tap's contact and diffusion", on_tap, m["diff"])
    c.enclosed_one_way("licon.7", "a tap encloses licon", on_tap, active)
    c.enclosed("licon.8", "poly encloses licon", on_poly, poly)
    c.enclosed_one_way("licon.8a", "poly encloses licon", on_poly, poly)
    c.apart("licon.9", "a poly contact and psdm", on_poly - m["precision"], m["psdm"])
    c.apart("licon.9+psdm.5a", "a poly contact and p+ diffusion", on_poly, m["pdiff"])
    c.apart("licon.10", "a tap's contact and a varactor", on_tap, m["varactor"])
    c.apart("licon.11", "a contact and a gate", (on_diff + on_tap) - cell, m["gate"])
    c.apart("licon.11a", "a contact and a gate", (on_diff + on_tap) & cell, m["gate"])
    c.apart("licon.13", "a diffusion contact and npc", on_diff + on_tap, m["npc"])
    c.apart("licon.14", "a poly contact and diffusion", on_poly, active)
    c.enclosed("licon.15", "npc encloses a poly contact", on_poly - cell, m["npc"])
    c.flag("licon.18", "a poly contact lies outside npc", on_poly - m["npc"])


_READ = "licon li1 diff tap poly nwell psdm npc rpm urpm diff.res areaid.sc areaid.diode"
GROUPS = (Group(_check_contacts, tuple(_READ.split())),)
