"""Rules for wells, their taps, and latch-up."""

from collections.abc import Callable

from pdk_cells.sky130.rules import RULES
from verification.drc.checker import Checker, Group, outline, um
from verification.gds.masks import Region


def check_wells(c: Checker) -> None:
    """The rules about a well, a tap or an implant as a whole, however far it runs."""
    m = c.layers
    nwell, deep, licon = m["nwell"], m["dnwell"], m.joined("licon")
    ntap = _contacted(m["ntap"], licon)
    c.flag(
        "licon.16", "a tap has no contact", m["tap"].not_interacting(_contacted(m["tap"], licon))
    )
    c.flag("nwell.4", "an n-well has no contacted tap", nwell.not_interacting(ntap))
    if m.drawn("dnwell"):
        c.apart("nwell.7", "deep n-well and another n-well", deep, nwell.not_interacting(deep))
    if m.drawn("hvi"):
        thick, thin = nwell.split_overlapping(m["hvi"])
        c.flag("nwell.9", "a 5 V n-well is not covered by hvi", thick - m["hvi"])
        c.apart("nwell.8", "a 5 V and a 1.8 V n-well", thick, thin)
        c.space("nwell.8", "5 V n-well", thick)
        c.apart("hvi.5", "hvi and a 1.8 V n-well", m["hvi"], thin)
    if m.drawn("hvntm"):
        c.flag("hvntm.10", "hvntm lies outside hvi", m["hvntm"].not_overlapping(m["hvi"]))
    if m.drawn("lvtn"):
        leaving = m["lvtn"].interacting(nwell).not_inside(nwell)
        c.flag("lvtn.10", "lvtn crosses the edge of an n-well", leaving.edges() & nwell)
    if not m["varactor"].is_empty():
        found = m["pdiff"] & nwell.interacting(m["varactor"])
        c.flag("varac.7", "a varactor's n-well holds p+ diffusion", found)
        gates = m["poly"].interacting(m["varactor"])
        c.enclosed("varac.5", "n-well encloses a varactor's poly", gates, nwell)


def _contacted(taps: Region, licon: Region) -> Region:
    """The pieces with a contact. Merged, an array's rings would take its hierarchy apart."""
    pieces = taps.dup()
    pieces.merged_semantics = False
    return pieces.overlapping(licon)


def _check_deep_wells(c: Checker) -> None:
    m = c.layers
    deep = m["dnwell"]
    if deep.is_empty():
        return
    for rule, side, band in (
        ("nwell.5", "outside", deep.sized(RULES["nwell.5"]) - deep),
        ("nwell.6", "inside", deep - deep.sized(-RULES["nwell.6"])),
    ):
        c.flag(rule, f"n-well must ring deep n-well for {um(rule)} {side} it", band - m["nwell"])
    c.flag("dnwell.4", "deep n-well lies under a PNP", deep & m["pnp"])
    c.flag("dnwell.5", "p+ diffusion straddles deep n-well", m["pdiff"].overlapping(deep) - deep)


def _check_implants_in_wells(c: Checker) -> None:
    m = c.layers
    nwell = m["nwell"]
    if m.drawn("lvtn"):
        # SkyWater's table excuses an edge that lies on the well's. Tiny Tapeout does not.
        found = outline(m["lvtn"]).enclosed_check(outline(nwell), RULES["lvtn.10"])
        c.flag("lvtn.10", f"n-well encloses lvtn by less than {um('lvtn.10')}", found)
    if m.drawn("hvtp"):
        c.width("hvtp.nwell", "the hvtp inside an n-well", m["hvtp"] & nwell)
    if m.drawn("urpm"):
        found = outline(m["urpm"]).separation_check(outline(nwell), RULES["urpm.nwell"])
        message = f"urpm and n-well are closer than {um('urpm.nwell')}, which Tiny Tapeout refuses"
        c.flag("urpm.nwell", message, found)


def _check_latch_up(c: Checker) -> None:
    m = c.layers
    licon, nwell = m.joined("licon"), m["nwell"]
    if not m["ndiff"].is_empty():
        far = _unreached(m["ndiff"], licon & m["ptap"], "LU.2", "nwell.1", lambda r: r - nwell)
        c.flag("LU.2", f"n+ diffusion has no p-tap contact within {um('LU.2')}", far)
    if not m["pdiff"].is_empty():
        far = _unreached(m["pdiff"], licon & m["ntap"], "LU.3", "nwell.2a", lambda r: r & nwell)
        c.flag("LU.3", f"p+ diffusion has no n-tap contact within {um('LU.3')}", far)


def _unreached(
    far: Region, reach: Region, rule: str, barrier: str, in_well: Callable[[Region], Region]
) -> Region:
    """Grow from the contacts' centres, in steps too short to jump a well or the gap between two."""
    to_go = RULES[rule] - RULES["licon.1"] // 2
    while to_go and not far.is_empty() and not reach.is_empty():
        step = min(to_go, RULES[barrier])
        reach = in_well(reach.sized(step))
        far, to_go = far - reach, to_go - step
    return far


_DOPING = ("nwell", "diff", "tap", "nsdm", "psdm")
IMPLANTS_IN_WELLS = Group(_check_implants_in_wells, ("nwell", "lvtn", "hvtp", "urpm"))
GROUPS = (
    Group(_check_deep_wells, ("dnwell", "pnp", *_DOPING)),
    IMPLANTS_IN_WELLS,
    Group(_check_latch_up, ("licon", *_DOPING), 16_000),
)
