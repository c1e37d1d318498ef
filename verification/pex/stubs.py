"""An array's top level, with each channel cut down to the metal by which it is reached."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as kdb

from pdk_cells.errors import InputError
from pdk_cells.sky130.layers import CUTS, LAYERS, METALS
from verification.extract import Extraction, extract_layout
from verification.gds import read_layout, shapes_on


def top_level(
    gds: str | Path, top: str | None, channel: Extraction
) -> tuple[Extraction, list[kdb.DCplxTrans], dict[str, kdb.Region]]:
    """Its extraction, the channels' places and the stubs. Pin P of channel K is `chK__P`."""
    layout, cell = read_layout(gds, top)
    found = cell.begin_instances_rec()
    found.targets = [layout.cell(channel.name).cell_index()]
    places = [it.dtrans() * it.inst_dtrans() for it in found.each()]
    places.sort(key=lambda trans: (trans.disp.y, trans.disp.x))
    if not places:
        raise InputError(f"{cell.name} does not place the cell {channel.name}")
    if any(trans.is_mag() or not trans.is_ortho() for trans in places):
        raise InputError(f"{cell.name} scales {channel.name} or turns it off the right angles")
    stub, moves = layout.cell(channel.name), [trans.to_itrans(layout.dbu) for trans in places]
    outline = stub.bbox()
    stub.prune_subcells()
    stub.clear_shapes()

    touching: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for layer in (*METALS, *CUTS):
        for move in moves:
            near = shapes_on(cell, LAYERS[layer])
            near.region = outline.transformed(move)
            touching[layer].insert(near, move.inverted())
        touching[layer].merge()
    for label in channel.pins:
        if label.layer not in METALS:
            raise InputError(f"the pin {label.text} of {channel.name} is not on metal")
        point = kdb.DPoint(*label.at)
        touching[label.layer].insert(kdb.DBox(point, point).to_itype(layout.dbu).enlarged(1))
        # Labels on a drawing layer come after the top cell's own, which thus name the nets.
        texts = cell.shapes(layout.layer(*LAYERS[label.layer]))
        for k, trans in enumerate(places):
            texts.insert(kdb.DText(f"ch{k}__{label.text}", kdb.DTrans((trans * point).to_v())))

    stubs: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for layer, shapes in _reached(channel, touching).items():
        stub.shapes(layout.layer(*LAYERS[layer])).insert(shapes)
        for move in moves:
            stubs[layer].insert(shapes.transformed(move))
    with TemporaryDirectory() as folder:
        cell.write(path := f"{folder}/top.gds")
        return extract_layout(path, cell.name, flat=True), places, stubs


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
