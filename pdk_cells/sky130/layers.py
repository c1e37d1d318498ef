"""GDS layer numbers, by SkyWater's layer names."""

Layer = tuple[int, int]

LAYERS: dict[str, Layer] = {
    "dnwell": (64, 18),
    "nwell": (64, 20),
    "diff": (65, 20),
    "tap": (65, 44),
    "poly": (66, 20),
    "licon": (66, 44),
    "li1": (67, 20),
    "mcon": (67, 44),
    "met1": (68, 20),
    "via": (68, 44),
    "met2": (69, 20),
    "via2": (69, 44),
    "met3": (70, 20),
    "via3": (70, 44),
    "met4": (71, 20),
    "via4": (71, 44),
    "met5": (72, 20),
    "capm": (89, 44),
    "cap2m": (97, 44),
    "pad": (76, 20),
    "nsm": (61, 20),
    "nsdm": (93, 44),
    "psdm": (94, 20),
    "npc": (95, 20),
    "lvtn": (125, 44),
    "hvtp": (78, 44),
    "hvi": (75, 20),
    "hvntm": (125, 20),
    "rpm": (86, 20),
    "urpm": (79, 20),
    "diff.add": (22, 21),
    "diff.res": (65, 13),
    "poly.res": (66, 13),
    "poly.short": (66, 15),
    "li1.res": (67, 13),
    "met1.res": (68, 13),
    "met2.res": (69, 13),
    "met3.res": (70, 13),
    "met4.res": (71, 13),
    "met5.res": (72, 13),
    "npn": (82, 20),
    "pnp": (82, 44),
    "areaid.seal": (81, 1),
    "areaid.sc": (81, 4),
    "areaid.diode": (81, 23),
    "areaid.lvnative": (81, 60),
    "areaid.substrate_cut": (81, 53),
    "areaid.esd": (81, 19),
    "areaid.extended_drain": (81, 57),
    "areaid.core": (81, 2),
    "pwell.res": (64, 13),
    "hvtr": (18, 20),
    "tunm": (80, 20),
    "vhvi": (74, 21),
    "uhvi": (74, 22),
    "boundary": (235, 4),
}

#: The layers that only a seal ring is drawn on.
SEAL_RING = ("nsm", "diff.add", "areaid.seal")

#: The keep-outs for foundry fill, each with the layers whose place that fill would take.
NO_FILL: dict[Layer, tuple[str, ...]] = {
    (22, 24): ("diff", "tap", "poly"),
    (33, 24): ("diff", "tap", "poly"),
    (62, 24): ("met1",),
    (105, 52): ("met2",),
    (107, 24): ("met3",),
    (112, 4): ("met4",),
    (117, 4): ("met5",),
}

#: The conductors that carry wires, from the bottom up, and the cut above each.
METALS = ("li1", "met1", "met2", "met3", "met4", "met5")
CUTS = ("mcon", "via", "via2", "via3", "via4")


def label_layer(name: str) -> Layer:
    """Where a conductor's net names are written."""
    return LAYERS[name][0], 5


def pin_layer(name: str) -> Layer:
    """Where a conductor's pin shapes are drawn."""
    return LAYERS[name][0], 16


#: The GDS property of a pin's label that gives its place in the schematic's pin list, from 1.
PIN_NUMBER = 90
