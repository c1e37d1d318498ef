"""Putting two cuts in place of one, wherever the metal round them leaves room."""

from collections.abc import Callable, Mapping

import klayout.db as kdb

from pdk_cells.drawing.wide_metal import WIDE_METALS, sheets_of
from pdk_cells.geometry.contacts import CUT_RULES
from pdk_cells.sky130.rules import RULES

#: For each cut, how far each of its metals must reach past a pair: along it, and across it, nm.
_ENCLOSURES = {
    "via": {"met1": (85, 55), "met2": (85, 55)},
    "via2": {"met2": (40, 85), "met3": (65, 65)},
    "via3": {"met3": (60, 90), "met4": (65, 65)},
}
#: A pair is tried centred on its via, which keeps a mirrored layout so, and then shifted, nm.
_PLACES = [(upright, shift) for shift in (0, 115, -115) for upright in (False, True)]
#: Metal further than this from a via has no say in whether it can be doubled, nm.
_REACH = 1500
_PLATES = {"met3": "capm", "met4": "cap2m"}


def doubled(
    own: Mapping[str, kdb.Region],
    flat: Callable[[str], kdb.Region],
    barred: Mapping[str, kdb.Region] | None = None,
    wary: bool = False,
) -> dict[str, kdb.Region]:
    """A cell's own shapes, with its lone vias doubled.

    `flat` gives all that is drawn on a layer, by subcells too. No metal is added in the region
    that `barred` holds for its layer, and no cut is touched in that for the cut's. With `wary`, any
    metal is given the room of a wide sheet, as it may yet become part of one.
    """
    shapes, barred = dict(own), barred or {}
    metals: dict[str, kdb.Region] = {}
    padded: set[str] = set()
    for layer, enclosures in _ENCLOSURES.items():
        if layer not in own or own[layer].is_empty():
            continue
        side, space, _ = CUT_RULES[layer]
        cuts = flat(layer).merged()
        apart = cuts.sized(space // 2 + 5).merged().with_area((side + space + 10) ** 2, False)
        lone = own[layer].merged().inside(apart).not_interacting(barred.get(layer, kdb.Region()))
        metals |= {name: flat(name).merged() for name in enclosures if name not in metals}
        closed = {n: _closed(n, metals[n], flat) + barred.get(n, kdb.Region()) for n in enclosures}
        plates = _plate_edges(layer, flat)
        near = {name: metals[name] for name in enclosures}
        for upright, shift in _PLACES:
            if lone.is_empty():
                break
            around = lone.sized(_REACH).merged()
            near = {name: metal & around for name, metal in near.items()}
            pairs = _grown(lone, (side + space) // 2, 0, upright).moved(*_turned(shift, 0, upright))
            clashes = (
                pairs.sized(space // 2)
                .merged()
                .with_area((2 * side + 2 * space) * (side + space), True)
            )
            pairs = pairs.not_interacting(clashes + plates)
            pairs = pairs.not_interacting(pairs.sized(space - 1).interacting(cuts, 2).sized(-space))
            for name, margins in enclosures.items():
                pads = _grown(pairs, *margins, upright)
                gap = WIDE_METALS[name] if wary else RULES[f"{name}.2"]
                pairs = pairs.not_interacting(_faulty(pads, near[name], closed[name], gap))
            if pairs.is_empty():
                continue
            for name, margins in enclosures.items():
                pads = _grown(pairs, *margins, upright)
                shapes[name] = shapes.get(name, kdb.Region()) + pads
                metals[name], near[name] = metals[name] + pads, near[name] + pads
            padded |= enclosures.keys()
            old, new = lone.interacting(pairs), pairs - _grown(pairs, -side, 0, upright)
            shapes[layer], cuts, lone = shapes[layer] - old + new, cuts - old + new, lone - old
    return shapes | {name: shapes[name].merged() for name in padded}


def _turned(along: int, across: int, upright: bool) -> tuple[int, int]:
    return (across, along) if upright else (along, across)


def _grown(boxes: kdb.Region, along: int, across: int, upright: bool) -> kdb.Region:
    """Each box larger by so much at both ends, and at both sides. They are not merged."""
    found = boxes.dup()
    found.merged_semantics = False
    found = found.sized(*_turned(along, across, upright), 2)
    found.merged_semantics = False
    return found


def _closed(name: str, metal: kdb.Region, flat: Callable[[str], kdb.Region]) -> kdb.Region:
    """Where no metal may be added: beside a wide sheet, and near a MiM plate."""
    closed = sheets_of(metal).sized(2 * WIDE_METALS[name])
    plate = _PLATES.get(name)
    return closed + flat(plate).sized(RULES[f"{plate}.11"]) if plate else closed


def _plate_edges(layer: str, flat: Callable[[str], kdb.Region]) -> kdb.Region:
    """Where the rules of MiM plates allow no cut of a layer."""
    if layer == "via":
        return kdb.Region()
    lower, margin = flat("capm"), RULES["capm.5"] - 1
    if layer == "via2":
        return lower.sized(margin)
    return lower.sized(margin) - lower.sized(-margin) + flat("cap2m").sized(margin)


def _faulty(pads: kdb.Region, metal: kdb.Region, closed: kdb.Region, space: int) -> kdb.Region:
    """Those of the pads that add metal where none may be, or too near other metal."""
    added = pads - metal
    if added.is_empty():
        return added
    new = pads.interacting(added)
    reach = _grown(new, space - 1, space - 1, False)
    near = metal & reach.sized(space)
    gaps = (near + new).merged().space_check(space).polygons(1)
    crowded = _grown(reach.interacting(near, 2), -space, -space, False)
    return new.interacting(gaps + new.merged(False, 2) + (added & closed)) + crowded
