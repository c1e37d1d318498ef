"""How far apart two cells must lie, from how near their outlines each layer comes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from pdk_cells.drawing.cell_layout import CellLayout, Instance
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import PITCH, Box
from pdk_cells.sky130.rules import RULES

_WELLS, _THRESHOLDS = ("thin well", "thick well"), ("lvtn", "hvtp")
#: Layers of two cells and the room between them, nm. `outside` is diffusion that is in no n-well.
_SPACINGS = {
    ("thin well", "thin well"): RULES["nwell.2a"],
    ("thin well", "thick well"): RULES["nwell.8"],
    ("thick well", "thick well"): RULES["nwell.8"],
    **{(well, "dnwell"): RULES["nwell.7"] for well in _WELLS},
    **{(well, "urpm"): RULES["urpm.nwell"] for well in _WELLS},
    **{(well, "resistor"): 450 for well in _WELLS},  # so that no bridge of well can reach it
    ("dnwell", "dnwell"): RULES["dnwell.3"],
    ("thin well", "outside"): RULES["diff/tap.9"],
    ("thick well", "outside"): RULES["diff/tap.18"],
    ("thin well", "hvi"): 830,  # Magic's, from 5 V diffusion
    ("hvi", "hvi"): RULES["hvi.2a"],
    ("hvi", "active"): RULES["diff/tap.23"],
    ("active", "active"): RULES["diff/tap.15b"],
    ("nsdm", "nsdm"): RULES["n/psd.2"],
    ("psdm", "psdm"): RULES["n/psd.2"],
    ("hvntm", "hvntm"): RULES["hvntm.2"],
    ("hvntm", "active"): RULES["hvntm.4"],
    **{(a, b): RULES["lvtn.2"] for a in _THRESHOLDS for b in _THRESHOLDS},
    ("npc", "npc"): RULES["npc.2"],
    ("poly", "poly"): RULES["poly.2"],
    ("poly", "active"): RULES["licon.9+psdm.5a"],
    ("poly", "psdm"): RULES["licon.9"],
    **{("resistor", other): 590 for other in ("poly", "active")},
    **{(a, b): RULES["rpm.2"] for a in ("rpm", "urpm") for b in ("rpm", "urpm")},
    **{(a, b): RULES["rpm.6"] for a in ("rpm", "urpm") for b in ("nsdm", "poly", "hvntm")},
    ("li1", "li1"): RULES["li.3"],
    **{(metal, metal): RULES["met1.3b"] for metal in ("met1", "met2")},
    **{(metal, metal): RULES["met3.3d"] for metal in ("met3", "met4")},
    ("capm", "met3"): RULES["capm.11"],
    ("cap2m", "met4"): RULES["cap2m.11"],
    ("plate met4", "plate met4"): RULES["cap2m.2b"],
    ("met5", "met5"): RULES["met5.2"],
}
_LAYERS = sorted({layer for pair in _SPACINGS for layer in pair})
_ABSENT = 10**6

Outlines = Mapping[str, kdb.Box]
_KNOWN: WeakKeyDictionary[CellLayout, Outlines] = WeakKeyDictionary()


@dataclass(frozen=True)
class Edges:
    """What a cell, or a cluster of cells, shows its neighbours."""

    #: For each layer, how far it stays from the sides, and from the top and bottom, nm.
    insets: NDArray[np.int64]
    #: The net and the kind of an n-well that covers the outline, and whether thick oxide does.
    well: tuple[str, bool] | None = None
    thick: bool = False

    @classmethod
    def of(cls, extent: Box, instances: Sequence[Instance], turnable: bool = False) -> "Edges":
        """The edges of some placed cells within a box of nodes."""
        tile, found = grid.grown(grid.scaled(extent), PITCH // 2), dict[str, kdb.Box]()
        for instance in instances:
            if instance.cell_layout not in _KNOWN:
                _KNOWN[instance.cell_layout] = _outlines(instance.cell_layout)
            for layer, box in _KNOWN[instance.cell_layout].items():
                found[layer] = found.get(layer, kdb.Box()) + box.transformed(instance.transform)
        insets = np.full((len(_LAYERS), 2), _ABSENT)
        for layer, box in found.items():
            across = min(box.left - tile[0], tile[2] - box.right)
            up = min(box.bottom - tile[1], tile[3] - box.top)
            insets[_LAYERS.index(layer)] = min(across, up) if turnable else (across, up)
        cell = instances[0].cell_layout
        if len(instances) > 1 or instances[0].extent != extent:
            return cls(insets)
        thick = "hvi" in cell.tiled
        return cls(insets, (cell.wells[0][1], thick) if "nwell" in cell.tiled else None, thick)


def _outlines(cell: CellLayout) -> Outlines:
    """The box round each layer that a rule speaks of."""
    drawn = {name: cell.flat(name).bbox() for name in {*cell.shapes, *_in_subcells(cell)}}
    drawn = {name: box for name, box in drawn.items() if not box.empty()}
    boxes = {name: box for name, box in drawn.items() if name in _LAYERS}
    boxes["active"] = active = drawn.get("diff", kdb.Box()) + drawn.get("tap", kdb.Box())
    if "nwell" in drawn:
        boxes[_WELLS["hvi" in drawn]] = drawn["nwell"]
    if "nwell" not in drawn or cell.subcells:
        boxes["outside"] = active
    if "poly.res" in drawn:
        boxes["resistor"] = drawn["poly"]
    if "cap2m" in drawn:
        boxes["plate met4"] = drawn["met4"]
    return {name: box for name, box in boxes.items() if not box.empty()}


def _in_subcells(cell: CellLayout) -> Iterable[str]:
    return (layer for foundry, _ in cell.subcells for layer in foundry.shapes)


def gaps_between(edges: Sequence[Edges]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The free tracks that each two need, side by side and one above the other, and their corners.

    Wells on one net, and thick oxide, may abut. They then merge, unless they meet only corner to
    corner: the second array holds the least square of the distance at which they may lie so.
    """
    insets = np.array([edge.insets for edge in edges])
    kinds = [edge.well for edge in edges]
    number = np.array([kinds.index(kind) if kind else -1 - i for i, kind in enumerate(kinds)])
    thick = np.array([edge.thick for edge in edges])
    one_well, both_thick = number[:, None] == number, thick[:, None] & thick
    needs = np.zeros((len(edges), len(edges), 2), np.int64)
    for (a, b), space in _SPACINGS.items():
        need = space - insets[:, None, _LAYERS.index(a)] - insets[:, _LAYERS.index(b)]
        if a == b and a in (*_WELLS, "hvi"):
            need[both_thick if a == "hvi" else one_well] = 0
        needs = np.maximum(needs, np.maximum(need, need.swapaxes(0, 1)))
    spaces = np.where(thick, RULES["nwell.8"], RULES["nwell.2a"])
    corners = np.where(one_well, np.ceil((spaces / PITCH) ** 2), both_thick)
    return np.moveaxis(-(-needs // PITCH), 2, 0).astype(np.int32), corners.astype(np.int32)
