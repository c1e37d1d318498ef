"""An array's top level, with each channel cut down to the metal by which it is reached."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as kdb

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import CUTS, LAYERS, METALS
from verification.extract import Extraction, extract_layout
from verification.gds.reading import read_layout, shapes_on


def channel_cells(gds: str | Path, top: str | None, channel: Extraction) -> list[str]:
    """The channel's cell and its edited copies, which have its pins, as far as they are placed."""
    layout, cell = read_layout(gds, top)
    original, pins = layout.cell(channel.name), {label.text for label in channel.pins}

    def has_the_pins(other: kdb.Cell) -> bool:
        shapes = (other.shapes(layer).each(kdb.Shapes.STexts) for layer in layout.layer_indexes())
        return pins <= {text.text_string for texts in shapes for text in texts}

    related = {*original.called_cells(), *original.caller_cells()}
    unrelated = (layout.cell(index) for index in cell.called_cells() if index not in related)
    alike = [other for other in unrelated if has_the_pins(other)]
    inside = {index for other in alike for index in other.called_cells()}
    names = [other.name for other in alike if other.cell_index() not in inside]
    if not names:
        raise InputError(f"{cell.name} does not place the cell {channel.name}")
    return sorted(names, key=lambda name: (name != channel.name, name))


def top_level(
    gds: str | Path, top: str | None, cells: Mapping[str, Extraction]
) -> tuple[Extraction, list[tuple[str, kdb.DCplxTrans]], dict[str, kdb.Region]]:
    """Its extraction, each channel's cell and place, and the stubs.

    Pin P of channel K is `chK__P`.
    """
    layout, cell = read_layout(gds, top)
    found = cell.begin_instances_rec()
    found.targets = [layout.cell(name).cell_index() for name in cells]
    places = [(step.inst_cell().name, step.dtrans() * step.inst_dtrans()) for step in found.each()]
    places.sort(key=lambda place: (place[1].disp.y, place[1].disp.x))
    outlines = {name: layout.cell(name).bbox() for name in cells}
    for name in cells:
        layout.cell(name).clear()
    for k, (name, trans) in enumerate(places):
        if trans.is_mag() or not trans.is_ortho():
            raise InputError(f"{cell.name} scales {name} or turns it off the right angles")
        for label in cells[name].pins:
            if label.layer not in METALS:
                raise InputError(f"the pin {label.text} of {name} is not on metal")
            # Labels on a drawing layer come after the top cell's own, which thus name the nets.
            at = kdb.DTrans((trans * kdb.DPoint(*label.at)).to_v())
            texts = cell.shapes(layout.layer(*LAYERS[label.layer]))
            texts.insert(kdb.DText(f"ch{k}__{label.text}", at))

    moves = {
        name: [trans.to_itrans(layout.dbu) for placed, trans in places if placed == name]
        for name in cells
    }
    touching = {name: _touching(cell, cells[name], outlines[name], moves[name]) for name in cells}
    stubs: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for name, channel in cells.items():
        for layer, shapes in _reached(channel, touching[name]).items():
            layout.cell(name).shapes(layout.layer(*LAYERS[layer])).insert(shapes)
            for move in moves[name]:
                stubs[layer].insert(shapes.transformed(move))
    with TemporaryDirectory() as folder:
        cell.write(path := f"{folder}/top.gds")
        return extract_layout(path, cell.name, flat=True), places, stubs


def _touching(
    top: kdb.Cell, channel: Extraction, outline: kdb.Box, moves: Sequence[kdb.ICplxTrans]
) -> dict[str, kdb.Region]:
    """A cell's pins, and the top level's metal at any of its places, in its own coordinates."""
    touching: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for layer in (*METALS, *CUTS):
        for move in moves:
            near = shapes_on(top, LAYERS[layer])
            near.region = outline.transformed(move)
            touching[layer].insert(near, move.inverted())
        touching[layer].merge()
    for label in channel.pins:
        point = kdb.DBox(*label.at, *label.at).to_itype(top.layout().dbu)
        touching[label.layer].insert(point.enlarged(1))
    return touching


def _reached(channel: Extraction, touching: dict[str, kdb.Region]) -> dict[str, kdb.Region]:
    """The polygons of the channel's pin nets that something touches, and the vias between them."""
    nets = sorted({label.net for label in channel.pins if label.net})

    def shapes(layer: str) -> kdb.Region:
        return sum((channel.shapes(net, layer) for net in nets), kdb.Region()).merged()

    kept = {}
    for i, metal in enumerate(METALS):
        outside = sum((touching[cut] for cut in CUTS[max(i - 1, 0) : i + 1]), touching[metal])
        kept[metal] = shapes(metal).interacting(outside)
    for cut, below, above in zip(CUTS, METALS, METALS[1:], strict=False):
        kept[cut] = shapes(cut).overlapping(kept[below]).overlapping(kept[above])
    return kept
