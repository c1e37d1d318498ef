"""The foundry's own layouts, which are placed as they are: standard cells and bipolars."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, label_layer
from pdk_cells.sky130.model_names import PREFIX
from pdk_cells.sky130.paths import foundry_data

LIBRARY = "sky130_fd_sc_hd"
#: The height of a row of standard cells, and the step of their widths, nm.
ROW, SITE = 2720, 460


@dataclass(frozen=True, eq=False)
class LibraryCell:
    """A cell that is placed as it is, with its mask layers as regions."""

    layout: kdb.Layout
    shapes: Mapping[str, kdb.Region]
    #: For each label on li1 or met1, the pieces of those metals that are on it, by layer.
    pins: Mapping[str, Mapping[str, kdb.Region]]
    #: The box by which a standard cell abuts, or else that round the whole cell.
    outline: kdb.Box

    @property
    def name(self) -> str:
        """The cell's name."""
        return self.layout.top_cell().name

    def copied_to(self, layout: kdb.Layout) -> kdb.Cell:
        """The cell in another layout, which gets it only once."""
        if (cell := layout.cell(self.name)) is None:
            cell = layout.create_cell(self.name)
            cell.copy_tree(self.layout.top_cell())
        return cell


def standard_cell(name: str) -> LibraryCell | None:
    """A cell of the library, if it has a layout of one row that abuts like the others."""
    if not (found := re.fullmatch(rf"{LIBRARY}__(\w{{1,80}}?)(_\d+)?", name, re.ASCII)):
        return None
    file = foundry_data() / LIBRARY / "cells" / found[1] / f"{name}.gds"
    if "lpflow" in name or not file.is_file():
        return None
    cell = _read(file)
    return cell if cell.outline.height() == ROW and "met2" not in cell.shapes else None


def bipolar(model: str) -> LibraryCell:
    """The layout of a bipolar transistor."""
    folder = foundry_data() / "sky130_fd_pr" / "cells" / f"rf_{model.rpartition('_')[0]}"
    return _read(folder / f"{PREFIX}rf_{model}.gds")


@cache
def _read(file: Path) -> LibraryCell:
    layout = kdb.Layout()
    layout.read(str(file))
    top, shapes = layout.top_cell(), {}
    for name, layer in LAYERS.items():
        if (index := layout.find_layer(*layer)) is not None and not top.bbox(index).empty():
            shapes[name] = kdb.Region(top.begin_shapes_rec(index)).merged()
    pins: dict[str, dict[str, kdb.Region]] = defaultdict(lambda: defaultdict(kdb.Region))
    for metal in ("li1", "met1"):
        for label in top.each_shape(layout.layer(*label_layer(metal))):
            under = shapes[metal].interacting(kdb.Region(label.bbox().enlarged(1)))
            pins[label.text_string][metal] += under
    for pin in (pin for pin in pins.values() if "met1" not in pin):
        if not (above := shapes["met1"].interacting(shapes["mcon"] & pin["li1"])).is_empty():
            pin["met1"] = above
    marker = shapes.get("areaid.sc")
    outline = marker.bbox() if marker else shapes["nwell"].bbox() + shapes["psdm"].bbox()
    return LibraryCell(layout, shapes, pins, outline)
