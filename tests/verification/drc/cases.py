"""For each rule, a drawing at a given value of the quantity that the rule limits.

The limits are written out here, from SkyWater's tables, and not taken from the code under test.
"""

import klayout.db as kdb

from verification.drc.layers import DRAWN

#: (rule, least value that passes, drawing). Lengths are nanometres.
LEAST = []
#: (rule, value that passes, value that fails, drawing).
OTHERS = []


def B(layers, left, bottom, right, top):
    """One box on each of some layers."""
    return [(layer, kdb.Box(left, bottom, right, top)) for layer in layers.split()]


def P(layer, *points):
    return [(layer, kdb.Polygon([kdb.Point(*point) for point in points]))]


def draw(shapes, layout=None, name="top"):
    layout = layout or kdb.Layout()
    cell = layout.create_cell(name)
    for layer, shape in shapes:
        cell.shapes(layout.layer(*DRAWN[layer])).insert(shape)
    return layout, cell


def least(rule, limit, drawing):
    LEAST.append((rule, limit, drawing))


def other(rule, good, bad, drawing):
    OTHERS.append((rule, good, bad, drawing))


def faulty(rule, drawing, fault):
    other(rule, False, True, lambda bad: drawing + (fault if bad else []))


def width(rule, limit, layers, around=()):
    least(rule, limit, lambda d: [*B(layers, 0, 0, d, 8000), *around])


def gap(rule, limit, left, right=None, around=(), side=4000):
    """Two squares, the left one ending at x = 0."""
    least(
        rule,
        limit,
        lambda d: [*B(left, -side, 0, 0, side), *B(right or left, d, 0, d + side, side), *around],
    )


def margin(rule, limit, inner, outer, side=2000, around=()):
    """The margin on the left of a square."""
    far = side + 2000
    least(
        rule,
        limit,
        lambda d: [*B(inner, 0, 0, side, side), *B(outer, -d, -2000, far, far), *around],
    )


def one_way(rule, limit, inner, outer, side, small, around=()):
    """A margin that is `small` at top and bottom."""
    least(
        rule,
        limit,
        lambda d: [*B(inner, 0, 0, side, side), *B(outer, -d, -small, 900, side + small), *around],
    )


def area(rule, limit, layers, side, around=()):
    enough = -(-limit // side // 5) * 5
    other(rule, enough, enough - 5, lambda d: [*B(layers, 0, 0, side, d), *around])


def hole(rule, limit, layer, side):
    def ring(d):
        walls = B(layer, -2000, -2000, 0, d + 2000) + B(layer, side, -2000, side + 2000, d + 2000)
        return walls + B(layer, 0, -2000, side, 0) + B(layer, 0, d, side, d + 2000)

    enough = -(-limit // side // 5) * 5
    other(rule, enough, enough - 5, ring)


def exactly(rule, size, drawing):
    other(rule, size, size - 5, drawing)
    other(rule, size, size + 5, drawing)


def everywhere(layers):
    return B(layers, -20000, -20000, 20000, 20000)


def fet(length=500, w=1000, cap=500, drain=1000):
    """A gate from (0, 0) to (length, w), with `drain` to its left and `cap` below it."""
    return B("diff", -drain, 0, length + 1000, w) + B("poly", 0, -cap, length, w + 500)


def varactor(length=500, w=2000, drain=1000):
    return B("tap", -drain, 0, length + 1000, w) + B("poly", 0, -500, length, w + 500)


# Each layer by itself
for layer, width_rule, narrowest, space_rule, nearest in [
    ("dnwell", "dnwell.2", 3000, "dnwell.3", 6300),
    ("nwell", "nwell.1", 840, "nwell.2a", 1270),
    ("diff", "diff/tap.1", 150, "diff/tap.3", 270),
    ("tap", "diff/tap.1", 150, "diff/tap.3", 270),
    ("poly", "poly.1a", 150, "poly.2", 210),
    ("npc", "npc.1", 270, "npc.2", 270),
    ("nsdm", "n/psd.1", 380, "n/psd.2", 380),
    ("psdm", "n/psd.1", 380, "n/psd.2", 380),
    ("lvtn", "lvtn.1a", 380, "lvtn.2", 380),
    ("hvtp", "hvtp.1", 380, "hvtp.2", 380),
    ("ncm", "ncm.1", 380, "ncm.2a", 380),
    ("hvi", "hvi.1", 600, "hvi.2a", 700),
    ("thkox", "hvi.1", 600, "hvi.2a", 700),
    ("hvntm", "hvntm.1", 700, "hvntm.2", 700),
    ("rpm", "rpm.1a", 1270, "rpm.2", 840),
    ("urpm", "rpm.1a", 1270, "rpm.2", 840),
    ("li1", "li.1", 170, "li.3", 170),
    ("met1", "met1.1", 140, "met1.2", 140),
    ("met2", "met2.1", 140, "met2.2", 140),
    ("met3", "met3.1", 300, "met3.2", 300),
    ("met4", "met4.1", 300, "met4.2", 300),
    ("met5", "met5.1", 1600, "met5.2", 1600),
    ("capm", "capm.1", 1000, "capm.2a", 840),
    ("cap2m", "cap2m.1", 1000, "cap2m.2a", 840),
    ("nsm", "nsm.1", 3000, "nsm.2", 4000),
]:
    width(width_rule, narrowest, layer)
    gap(space_rule, nearest, layer)
width("hvtr.1", 380, "hvtr")
width("li.7", 290, "li1 li1.res")
gap("pad.2", 1270, "pad")
least("nsm.3", 1000, lambda d: B("nsm", -5000, 0, 0, 5000) + B("met1", d, 0, 3000, 5000))
least(
    "met1.2",
    140,
    lambda d: (
        B("met1", -500, -500, 0, 900) + B("met1", d, -500, 900, 900) + B("met1", 0, -500, d, 0)
    ),
)
other("met1.2", 100, 95, lambda d: B("met1", -900, -900, 0, 0) + B("met1", d, d, 900, 900))
for rule, limit, layer, side in [
    ("li.6", 56100, "li1", 170),
    ("met1.6", 83000, "met1", 200),
    ("met2.6", 67600, "met2", 260),
    ("met3.6", 240000, "met3", 400),
    ("met4.4a", 240000, "met4", 400),
    ("met5.4", 4000000, "met5", 2000),
    ("n/psd.10a", 265000, "nsdm", 500),
    ("n/psd.10b", 255000, "psdm", 500),
    ("lvtn.13", 265000, "lvtn", 500),
    ("hvtp.5", 265000, "hvtp", 500),
    ("ncm.7", 265000, "ncm", 500),
]:
    area(rule, limit, layer, side)
for rule, limit, layer, side in [
    ("met1.7", 140000, "met1", 350),
    ("met2.7", 140000, "met2", 350),
    ("met3.7", 200000, "met3", 400),
    ("met4.7", 200000, "met4", 400),
    ("met5.7", 140000, "met5", 350),
    ("n/psd.11", 265000, "nsdm", 500),
    ("lvtn.14", 265000, "lvtn", 500),
    ("hvtp.6", 265000, "hvtp", 500),
    ("ncm.8", 265000, "ncm", 500),
]:
    hole(rule, limit, layer, side)
other("x.1b", 1005, 1004, lambda d: B("met1", 0, 0, d, 1000))
other("x.2", 0, 500, lambda d: P("li1", (0, 0), (0, 500), (900 + d, 500), (900, 0)))
other("x.3a", 500, 495, lambda d: P("met1", (0, 0), (0, 500), (900 + d, 500), (900, 0)))
for rule, layer in [("tunm.8", "tunm"), ("rdl.prohibited", "rdl"), ("x.16", "areaid.module_cut")]:
    faulty(rule, B("met1", 0, 0, 900, 900), B(layer, 0, 0, 900, 900))

margin("x.5", 0, "met4.pin", "met4")

# Wide metal
for metal, beside, attached, limit in [
    ("met1", "met1.3b", "met1.3a", 280),
    ("met2", "met2.3b", "met2.3a", 280),
    ("met3", "met3.3d", "met3.3c", 400),
    ("met4", "met4.5b", "met4.5a", 400),
]:
    gap(beside, limit, metal)
    other(
        beside,
        3000,
        3005,
        lambda d, m=metal, g=limit: B(m, -d, 0, 0, 9000) + B(m, g - 5, 0, 900, 9000),
    )
    least(
        attached,
        limit,
        lambda d, m=metal: (
            B(m, -2000, -4000, 2000, 0) + B(m, -500, 0, 0, 900) + B(m, d, 0, 900, 900)
        ),
    )

# Cuts
for cut, size, side, space, nearest in [
    ("licon", "licon.1", 170, "licon.2", 170),
    ("mcon", "ct.1", 170, "ct.2", 190),
    ("via", "via.1a", 150, "via.2", 170),
    ("via2", "via2.1a", 200, "via2.2", 200),
    ("via3", "via3.1", 200, "via3.2", 200),
    ("via4", "via4.1", 800, "via4.2", 800),
]:
    exactly(size, side, lambda d, cut=cut, side=side: B(cut, 0, 0, d, side))
    gap(space, nearest, cut, side=side)
for cut, side, metal, around, small, directed, large in [
    ("mcon", 170, "li1", "ct.4", 0, None, None),
    ("mcon", 170, "met1", "met1.4", 30, "met1.5", 60),
    ("via", 150, "met1", "via.4a", 55, "via.5a", 85),
    ("via", 150, "met2", "met2.4", 55, "met2.5", 85),
    ("via2", 200, "met2", "via2.4", 40, "via2.5", 85),
    ("via2", 200, "met3", "met3.4", 65, None, None),
    ("via3", 200, "met3", "via3.4", 60, "via3.5", 90),
    ("via3", 200, "met4", "met4.3", 65, None, None),
    ("via4", 800, "met4", "via4.4", 190, None, None),
    ("via4", 800, "met5", "met5.3", 310, None, None),
    ("licon", 170, "li1", None, 0, "li.5", 80),
    ("licon", 170, "diff", "licon.5a", 40, "licon.5c", 60),
    ("licon", 170, "tap", None, 0, "licon.7", 120),
    ("licon", 170, "poly", "licon.8", 50, "licon.8a", 80),
]:
    if around:
        margin(around, small, cut, metal, side)
    if directed:
        one_way(directed, large, cut, metal, side, small)

# MiM capacitors
for plate, metal, cut, side, under, clear in [
    ("capm", "met3", "via3", 200, "via2", 140),
    ("cap2m", "met4", "via4", 800, "via3", 200),
]:
    least(
        f"{plate}.2b",
        1200,
        lambda d, p=plate, m=metal: (
            B(p, -4000, 0, -140, 4000)
            + B(m, -4140, -140, 0, 4140)
            + B(p, d + 140, 0, 6000, 4000)
            + B(m, d, -140, 6140, 4140)
        ),
    )
    margin(f"{plate}.3", 140, plate, metal)
    margin(f"{plate}.4", clear, cut, plate, side)
    gap(f"{plate}.5", clear, plate, cut, side=side)
    other(f"{plate}.6", 20000, 20005, lambda d, p=plate: B(p, 0, 0, d, 1000))
    faulty(f"{plate}.7", B(plate, 0, 0, 4000, 4000), B(plate, 0, 0, 6000, 2000))
    gap(f"{plate}.8", 140, plate, under, side=200)
    gap(f"{plate}.11", 1340, plate, metal, B(metal, -4140, -140, 140, 4140))
least(
    "cap2m.2b",
    1200,
    lambda d: (
        B("cap2m met4", -9000, 0, -6000, 3000)
        + B("cap2m met4", 6000, 0, 9000, 3000)
        + B("met4", -6000, 0, 0, 500)
        + B("met4", d, 0, 6000, 500)
    ),
)

# Wells and latch-up
TAP = B("tap", 0, 0, 410, 410)
CONTACT = B("licon", 120, 120, 290, 290)
other("nwell.4", CONTACT, [], lambda contact: everywhere("nwell nsdm") + TAP + contact)
other("licon.16", CONTACT, [], lambda contact: TAP + contact)
margin("nwell.5", 400, "dnwell", "nwell", 6000)
least(
    "nwell.6",
    1030,
    lambda d: (
        B("dnwell", 0, 0, 9000, 9000)
        + B("nwell", -400, -400, d, 9400)
        + B("nwell", 7000, -400, 9400, 9400)
        + B("nwell", 0, -400, 9000, 2000)
        + B("nwell", 0, 7000, 9000, 9400)
    ),
)
gap("nwell.7", 4500, "dnwell", "nwell")
gap("nwell.8", 2000, "nwell hvi")
gap("nwell.8", 2000, "nwell hvi", "nwell")
margin("nwell.9", 0, "nwell", "hvi")
other(
    "poly.res.marker",
    195,
    205,
    lambda d: [
        *B("poly urpm", -3000, 0, 9000, 690),
        *B("poly.res", 0, 0, 5000, 690),
        *B("licon", -2000, 250, 0, 440),
        *B("licon", 5000 + d, 250, 7000 + d, 440),
    ],
)
gap("licon.9+psdm.5a", 235, "licon poly", "diff psdm nwell", side=170)
other(
    "capm.2b",
    990,
    985,
    lambda d: (
        B("capm", -4000, -4000, 0, 0)
        + B("met3", -4140, -4140, 140, 140)
        + B("met3", d, d, 3000, 3000)
    ),
)
gap("hvi.5", 700, "hvi", "nwell")
faulty("dnwell.4", B("dnwell", 0, 0, 4000, 4000), B("pnp", 0, 0, 900, 900))
margin("dnwell.5", 0, "diff psdm", "dnwell", around=everywhere("nwell"))
margin("lvtn.10", 380, "lvtn", "nwell")
for flush_or_across in (0, -500):
    other(
        "lvtn.10",
        380,
        flush_or_across,
        lambda d: B("lvtn", d, 1000, 2000, 2000) + B("nwell", 0, 0, 3000, 3000),
    )
least("hvtp.nwell", 380, lambda d: B("hvtp", -2000, 0, d, 2000) + B("nwell", 0, 0, 3000, 3000))
gap("urpm.nwell", 700, "urpm", "nwell")
faulty("mask.drop", B("met2", 0, 0, 5000, 500), B("met2.drop", 2000, -100, 2500, 600))
for rule, tap, source, well in [("LU.2", "psdm", "nsdm", ""), ("LU.3", "nsdm", "psdm", "nwell")]:
    other(
        rule,
        15000,
        15005,
        lambda d, t=tap, s=source, w=well: (
            B(f"tap {t}", -205, -205, 205, 205)
            + B("licon", -85, -85, 85, 85)
            + B(f"diff {s}", 9000, 0, d, 900)
            + everywhere(w)
        ),
    )
faulty(
    "LU.2",
    TAP + CONTACT + B("psdm", 0, 0, 410, 410) + B("diff nsdm", 5000, 0, 6000, 900),
    B("nwell", 2000, -19000, 2840, 19000),
)

# Diffusion and implants
least("diff/tap.2", 420, lambda d: fet(w=d))
least("diff/tap.2b", 360, lambda d: fet(w=d) + everywhere("areaid.sc"))
least("diff/tap.4", 290, lambda d: B("diff", -900, 0, 0, 900) + B("tap", 0, 0, d, 900))
least(
    "diff/tap.5",
    400,
    lambda d: B("diff", -900, 0, 0, 900) + B("tap", 0, 0, d, 900) + B("diff", d, 0, 2000, 900),
)
margin("diff/tap.8", 180, "diff psdm", "nwell")
other("diff/tap.8", "nwell", "", lambda well: fet() + everywhere(f"psdm {well}"))
gap("diff/tap.9", 340, "diff nsdm", "nwell")
other("diff/tap.9", "", "nwell", lambda well: fet() + everywhere(f"nsdm {well}"))
margin("diff/tap.10", 180, "tap nsdm", "nwell")
gap("diff/tap.11", 130, "tap psdm", "nwell")
area("nsd.10b", 70110, "tap nsdm", 200, everywhere("nwell"))
area("psd.10b", 70110, "tap psdm", 200)
for implant, opposite in [("nsdm", "psdm"), ("psdm", "nsdm")]:
    margin("n/psd.5a", 125, "diff", implant)
    margin("n/psd.5b", 125, "tap", implant)
    gap("n/psd.7", 130, f"diff {implant}", opposite)
faulty("n/psd.8", fet() + everywhere("nsdm"), B("psdm", 0, 0, 900, 900))
margin("n/psd.9", 0, "diff", "nsdm")
gap("lvtn.9", 380, "lvtn", "hvtp")
gap("hvtr.2", 380, "hvtr", "hvtp")

# Thick oxide
HVI = everywhere("hvi")
width("diff/tap.14", 290, "diff", HVI)
gap("diff/tap.15a", 300, "diff", around=HVI)
gap("diff/tap.15b", 370, "diff nsdm", "tap psdm", HVI)
least("diff/tap.16", 700, lambda d: B("diff", -900, 0, 0, 900) + B("tap", 0, 0, d, 900) + HVI)
margin("diff/tap.17", 330, "diff psdm", "nwell", around=HVI)
gap("diff/tap.18", 430, "diff nsdm", "nwell hvi")
margin("diff/tap.19", 330, "tap nsdm", "nwell", around=HVI)
gap("diff/tap.20", 430, "tap psdm", "nwell hvi")
margin("diff/tap.21", 0, "diff", "hvi")
margin("diff/tap.22", 180, "diff", "hvi")
gap("diff/tap.23", 180, "diff", "hvi")
gap("diff/tap.24", 430, "diff nsdm hvi", "nwell")
gap("diff/tap.25", 1070, "diff nsdm", around=HVI + B("tap psdm", 400, 0, 600, 4000))
least("poly.13", 500, lambda d: fet(length=d) + HVI)
gap("hvntm.2", 1070, "diff nsdm areaid.diode", around=HVI)
margin("hvntm.3", 185, "diff nsdm", "hvntm", around=HVI)
gap("hvntm.4", 185, "diff nsdm", "hvntm")
gap("hvntm.5", 185, "diff psdm nwell", "hvntm")
gap("hvntm.6a", 185, "tap psdm", "hvntm")
other("hvntm.10", "hvi", "", lambda oxide: B(f"hvntm {oxide}", 0, 0, 900, 900))

# Gates
least("poly.1b", 350, lambda d: fet(length=d) + everywhere("lvtn psdm nwell"))
gap("poly.4", 75, "poly", "diff")
other("poly.4", 75, 0, lambda d: B("poly", -900, 0, 0, 900) + B("diff", d, 0, 900, 900))
gap("poly.5", 55, "poly", "tap")
least("poly.6", 300, lambda d: fet(drain=d) + B("tap", -2000, 0, -d, 1000))
least("poly.7", 250, lambda d: fet(drain=d))
least("poly.8", 130, lambda d: fet(cap=d))
faulty("poly.11", fet(), B("poly", 0, 400, 900, 600))
other("poly.12", "nwell", "", lambda well: varactor() + everywhere(well))
faulty("poly.15", fet(), B("diff.res", -500, 0, 100, 1000))
for rule, limit, layer in [("npc.4", 90, "npc"), ("lvtn.3a", 180, "lvtn"), ("hvtp.4", 180, "hvtp")]:
    least(rule, limit, lambda d, on=layer: fet() + everywhere("nwell") + B(on, 0, -2000, 900, -d))
least("lvtn.3b", 235, lambda d: fet() + B("lvtn", -2000, 0, -d, 1000))
for rule, layer in [("lvtn.4b", "lvtn"), ("hvtp.3", "hvtp"), ("hvtr.3", "hvtr")]:
    least(rule, 180, lambda d, on=layer: fet() + everywhere("nwell") + B(on, -d, -900, 2000, 2000))

# Varactors
WELL = everywhere("nwell")
least("varac.1", 180, lambda d: varactor(length=d) + WELL)
least("varac.2", 1000, lambda d: varactor(w=d) + WELL)
least("varac.3", 180, lambda d: varactor() + WELL + B("hvtp", -2000, 0, -d, 900))
least("varac.5", 150, lambda d: varactor() + B("nwell", -3000, -500 - d, 3000, 4000))
faulty("varac.7", varactor() + WELL, B("diff psdm", 9000, 0, 9900, 900))
least("varac.8", 255, lambda d: varactor() + WELL + B("hvtp", -d, -900, 2000, 4000))
least("poly.7", 250, lambda d: varactor(drain=d) + WELL)
least("licon.10", 250, lambda d: varactor() + WELL + B("licon", -d - 170, 500, -d, 670))

# Resistors
RPM = everywhere("rpm")
least("poly.3", 330, lambda d: B("poly", 0, -900, d, 2900) + B("poly.res", -100, 0, 900, 2000))
least("poly.res.length", 660, lambda d: B("poly poly.res", 0, 0, 400, d))
gap("poly.9", 480, "poly poly.res", "poly")
gap("poly.9", 480, "poly poly.res", "diff")
width("rpm.1b", 350, "poly poly.res", RPM)
margin("rpm.3", 200, "poly poly.res", "rpm")
margin("rpm.3", 200, "poly poly.res", "urpm")
margin("rpm.4", 110, "poly poly.res", "psdm", around=RPM)
margin("rpm.5", 95, "poly poly.res", "npc", around=RPM)
gap("rpm.6", 200, "rpm", "nsdm")
gap("rpm.7", 200, "rpm", "poly")
margin("rpm.8", 0, "poly", "rpm")
gap("rpm.9", 185, "poly poly.res", "hvntm", RPM)
RESISTOR = RPM + B("poly", -900, -900, 9000, 9000) + B("poly.res", 5000, -900, 7000, 9000)
SLOT = B("licon", -190, -2000, 0, 0)
exactly("licon.1b", 190, lambda d: RESISTOR + B("licon", 0, 0, d, 2000))
faulty("licon.1b", RESISTOR, B("licon", -9000, 0, -8810, 2000))
exactly("licon.1c", 2000, lambda d: RESISTOR + B("licon", 0, 0, 190, d))
least("licon.2b", 350, lambda d: RPM + SLOT + B("licon", -190, d, 0, d + 2000))
least("licon.2c", 510, lambda d: RPM + SLOT + B("licon", d, -2000, d + 190, 0))
least(
    "licon.2d",
    510,
    lambda d: B("rpm", -900, -3000, 200, 900) + SLOT + B("licon", d, -170, d + 170, 0),
)

# Contacts
margin("licon.5a", 40, "licon", "areaid.diode", 170, everywhere("diff"))
margin("licon.4", 0, "licon", "li1", 170, everywhere("diff"))
margin("licon.4", 0, "licon", "tap", 170, everywhere("li1"))
gap("licon.5b", 60, "licon tap", "diff", side=170)
gap("licon.9", 110, "licon poly", "psdm", side=170)
faulty("licon.9", B("licon poly", 0, 0, 170, 170), B("psdm", -1000, -1000, 1000, 1000))
least("licon.11", 55, lambda d: fet() + B("licon", -d - 170, 400, -d, 570))
least(
    "licon.11a", 50, lambda d: fet() + B("licon", -d - 170, 400, -d, 570) + everywhere("areaid.sc")
)
gap("licon.13", 90, "licon diff", "npc", side=170)
gap("licon.14", 190, "licon poly", "diff", side=170)
margin("licon.15", 100, "licon poly", "npc", 170)
faulty("licon.17", fet(), B("licon", 100, 400, 270, 570))
margin("licon.18", 0, "licon poly", "npc", 170, everywhere("areaid.sc"))
faulty("x.10", B("diff diff.res", 0, 0, 900, 900), CONTACT)


# Antennas, on a gate of 0.1 µm²
STACK = [("poly", 0.18), ("licon", 170), ("li1", 0.1), ("mcon", 170), ("met1", 0.36), ("via", 150)]
STACK += [("met2", 0.36), ("via2", 200), ("met3", 0.845), ("via3", 200), ("met4", 0.845)]
STACK += [("via4", 800), ("met5", 2.0)]


def column(up_to):
    """A gate joined to every layer up to one, by squares at the origin."""
    names = [name for name, _ in STACK]
    shapes = B("diff", 0, -900, 900, -400) + B("poly", 200, -1000, 400, 0)
    return shapes + B(" ".join(names[: names.index(up_to) + 1]), 200, 0, 400, 200)


def wire(layer, length):
    return column(layer) + B(layer, 200, 0, 400, length)


def cuts(layer, below, count):
    """The column's own cut, and more of 0.04 µm² each."""
    more = [s for i in range(1, count) for s in B(layer, 200, 400 * i, 400, 400 * i + 200)]
    return column(layer) + B(below, 200, 0, 400, 400 * count) + more


for index, (layer, thickness) in enumerate(STACK):
    if index % 2:
        most = 7 if layer in ("licon", "mcon") else 14
        below = STACK[index - 1][0]
        other(
            f"ar.{layer}.1",
            most,
            most + 1 + (most == 14),
            lambda n, c=layer, b=below: cuts(c, b, n),
        )
    else:
        perimeter = {"poly": 50, "li1": 75}.get(layer, 400) * 0.1 / thickness * 1000
        longest = int((perimeter / 2 - 200 - 1000 * (layer == "poly")) // 5 * 5)
        other(f"ar.{layer}.1", longest - 5, longest + 5, lambda d, on=layer: wire(on, d))
# With 1 µm² of diffusion on the net, met1 may reach a ratio of 2600.
DIODE = (
    B("diff", 2000, 0, 3000, 1000) + B("licon", 2400, 0, 2600, 200) + B("li1", 200, 0, 2600, 200)
)
other("ar.met1.1", 360_900, 360_920, lambda d: wire("met1", d) + DIODE)

CASES = [(rule, limit, limit - 5, drawing) for rule, limit, drawing in LEAST] + OTHERS
