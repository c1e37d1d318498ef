"""The GDS layers, other than the drawn ones, whose shapes reach the mask of a conductor or cut."""

from pdk_cells.sky130.layers import LAYERS, METALS, Layer

#: For each drawn layer, the number of its mask, and the layers that are drawn on and added to that.
_MASKS: dict[str, tuple[int, *tuple[Layer, ...]]] = {
    "dnwell": (48, (110, 20), (110, 21)),
    "nwell": (21, (109, 44), (109, 43)),
    "diff": (23, (22, 20), (22, 21), (22, 23)),
    "poly": (28, (33, 44), (33, 43)),
    "licon": (43, (106, 44), (106, 43)),
    "li1": (56, (115, 44), (115, 43)),
    "mcon": (35, (101, 44), (101, 43)),
    "met1": (36, (62, 20), (62, 21)),
    "via": (40, (105, 20), (105, 21)),
    "met2": (41, (105, 44), (105, 43)),
    "via2": (44, (108, 20), (108, 21)),
    "met3": (34, (107, 20), (107, 21)),
    "via3": (50, (112, 20), (112, 21)),
    "met4": (51, (112, 43)),
    "via4": (58, (117, 20), (117, 21)),
    "met5": (59,),
}
#: The datatypes of fill, of a fuse, and of a metal's options.
_FILL, _OLD_FILL, _FUSE, _OPTIONS = 28, 99, 17, range(32, 40)


def _added_to(name: str) -> tuple[Layer, ...]:
    mask, *additions = _MASKS[name]
    layers = [(mask, 0), (mask, _FILL), *additions]
    if name in ("diff", "poly", *METALS):
        layers += [(LAYERS[name][0], datatype) for datatype in (_FILL, _OLD_FILL)]
    if name in METALS[1:]:
        layers += [(LAYERS[name][0], datatype) for datatype in (_FUSE, *_OPTIONS)]
    return tuple(layers)


#: For each drawn layer, the others whose shapes are made of the same material.
ADDED: dict[str, tuple[Layer, ...]] = {name: _added_to(name) for name in _MASKS}
#: For each drawn layer, the one whose shapes are taken out of its mask.
DROPPED: dict[str, Layer] = {
    "dnwell": (110, 22),
    "nwell": (109, 42),
    "diff": (22, 22),
    "tap": (22, 22),
    "poly": (33, 42),
    "licon": (106, 42),
    "li1": (115, 42),
    "mcon": (101, 42),
    "met1": (62, 22),
    "via": (105, 22),
    "met2": (105, 42),
    "via2": (108, 22),
    "met3": (107, 22),
    "via3": (112, 22),
    "met4": (112, 42),
    "via4": (117, 22),
}
