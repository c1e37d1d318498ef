"""The layouts of our standard cells of 5 V devices, which stand in rows like the foundry's.

A cell has a gate on every second site, and is wired on li1 alone. Each row of diffusion is met by
its rail at its outer edge, and by the other nets on a lane along its inner edge.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import klayout.db as kdb

from pdk_cells.drawing.cell_builder import THICK_OXIDE
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut
from pdk_cells.geometry.grid import Box
from pdk_cells.logic.tracks import RAIL, x_of
from pdk_cells.parts.gates import GATES, THICK, Gate
from pdk_cells.sky130.foundry_cells import ROW, SITE, LibraryCell
from pdk_cells.sky130.layers import LAYERS
from pdk_cells.sky130.rules import RULES

#: In nanometres: from a row's edge to its diffusion, and from a cell's side to that.
_BELOW, _BESIDE = 235, 155
#: How far the wells and implants reach into the neighbours'.
_OVERLAP = 190
#: Half the width of li1, and how far it goes past a contact's middle.
_HALF, _PAST = 85, 165
#: From the diffusion's edge to the middle of a contact, along the row and across it.
_INSET, _INSET_ACROSS = 145, 130
_N = (_BELOW, _BELOW + round(1000 * THICK.n[1]))
_P = (ROW - _BELOW - round(1000 * THICK.p[1]), ROW - _BELOW)
#: The height of the gates' contacts, and the li1 on those, which meets two tracks.
_HEAD, _PIN = 1300, (1105, 1605)
#: Thick oxide keeps its implant far from a tap, so that takes two sites.
_TAP_SITES = 2

_Boxes = dict[str, list[Box]]


@cache
def thick_cell(kind: str) -> LibraryCell | None:
    """One of `GATES`, the filler or the tap."""
    pins: _Boxes = defaultdict(list)
    if kind in GATES:
        sites = 2 * len(GATES[kind].gates) + 1
        _add_gate(boxes := _ground(sites, "np"), pins, GATES[kind], sites * SITE)
    elif kind == "fill_1":
        boxes = _ground(sites := 1, "np")
    elif kind == "tapvpwrvgnd_1":
        _add_taps(boxes := _ground(sites := _TAP_SITES, "pn"))
    else:
        return None
    layout = kdb.Layout()
    top = layout.create_cell(f"{THICK.name}__{kind}")
    shapes = {layer: grid.region_of(own).merged() for layer, own in sorted(boxes.items())}
    for layer, region in shapes.items():
        top.shapes(layout.layer(*LAYERS[layer])).insert(region)
    met = {pin: {"li1": grid.region_of(own).merged()} for pin, own in pins.items()}
    return LibraryCell(layout, shapes, met, kdb.Box(0, 0, sites * SITE, ROW))


def _ground(sites: int, implants: str) -> _Boxes:
    """The rails, the well, and the implants of the lower and the upper half."""
    boxes: _Boxes = defaultdict(list)
    width, low, high = sites * SITE, -_OVERLAP, ROW + _OVERLAP
    for y in (0, ROW):
        boxes["met1"].append((0, y - RAIL // 2, width, y + RAIL // 2))
        boxes["li1"].append((0, y - _HALF, width, y + _HALF))
        boxes["mcon"] += [cut("mcon", x_of(site), y) for site in range(sites)]
    boxes["hvi"].append((low, low, width - low, high))
    boxes["nwell"].append((low, _N[1] + RULES["diff/tap.18"], width - low, high))
    boxes[f"{implants[0]}sdm"].append((0, low, width, _N[1] + RULES["n/psd.5a"]))
    boxes[f"{implants[1]}sdm"].append((0, _P[0] - RULES["n/psd.5a"], width, high))
    if implants[0] == "n":
        past = THICK_OXIDE - _BESIDE
        boxes["hvntm"].append((-past, low, width + past, _N[1] + THICK_OXIDE))
    return boxes


def _add_taps(boxes: _Boxes) -> None:
    x = _TAP_SITES * SITE // 2
    for (bottom, top), rail in ((_N, 0), (_P, ROW)):
        boxes["tap"].append((x - 150, bottom, x + 150, top))
        boxes["licon"].append(cut("licon", x, y := (bottom + top) // 10 * 5))
        boxes["li1"].append(grid.hull([grid.around(x, y, 2 * _HALF, 2 * _PAST), _dot(x, rail)]))


def _add_gate(boxes: _Boxes, pins: _Boxes, gate: Gate, width: int) -> None:
    gates = [x_of(2 * i + 1) for i in range(len(gate.gates))]
    junctions = [_BESIDE + _INSET, *(x + SITE for x in gates[:-1]), width - _BESIDE - _INSET]
    half, cap = round(500 * THICK.n[2]), RULES["poly.8"]
    heads = [cut("licon", x, _HEAD) for x in gates]
    boxes["poly"] += [(x - half, _N[0] - cap, x + half, _P[1] + cap) for x in gates]
    boxes["licon"] += heads
    boxes["npc"].append((0, heads[0][1] - 100, width, heads[0][3] + 100))
    for pin, own in _places(gate.gates, gates).items():
        pins[pin].append((own[0] - _HALF, _PIN[0], own[-1] + _HALF, _PIN[1]))
    lanes = []
    for (bottom, top), nets, rail, edge in ((_N, gate.n, "VGND", 0), (_P, gate.p, "VPWR", ROW)):
        boxes["diff"].append((_BESIDE, bottom, width - _BESIDE, top))
        outer, lane = (top - _INSET_ACROSS, bottom + _INSET_ACROSS)[:: 1 if edge else -1]
        lanes.append(lane)
        for net, own in _places(nets, junctions).items():
            if net == rail:
                straps = (grid.around(x, outer, 2 * _HALF, 2 * _PAST) for x in own)
                boxes["li1"] += [
                    grid.hull([strap, _dot(x, edge)]) for x, strap in zip(own, straps, strict=True)
                ]
                boxes["licon"] += [cut("licon", x, outer) for x in own]
            elif net == "Y" or own[1:]:
                last = junctions[-1] if net == "Y" else own[-1]
                boxes["li1"].append((own[0] - _PAST, lane - _HALF, last + _PAST, lane + _HALF))
                boxes["licon"] += [cut("licon", x, lane) for x in own]
    # The output joins its two lanes at the last junction, and is wide enough to meet the grid.
    pins["Y"].append((junctions[-1] - _HALF, lanes[0], junctions[-1] + _PAST, lanes[1]))
    boxes["li1"] += [box for own in pins.values() for box in own]


def _places(nets: Sequence[str], places: Sequence[int]) -> dict[str, list[int]]:
    return {net: [x for own, x in zip(nets, places, strict=True) if own == net] for net in nets}


def _dot(x: int, y: int) -> Box:
    return grid.around(x, y, 2 * _HALF)
