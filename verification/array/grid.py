"""The resistance of an array's supply grid, from the buses in its GDS."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as kdb
import numpy as np

from pdk_cells.drawing import write_layout
from pdk_cells.errors import InputError
from pdk_cells.sky130.layers import METALS, label_layer, pin_layer
from verification.array.cells import labels, places
from verification.extract import extract_layout
from verification.gds import read_layout


@dataclass(frozen=True)
class Grid:
    """One net's grid, fed at the first channel alone, which is the worst way to feed it."""

    #: The largest drop, per ampere that every channel draws, Ω.
    drop_ohm: float
    #: The most resistance that lies between a channel and the feed, and so is shared, Ω.
    farthest_ohm: float


def grids(gds: Path, top: str, channel: str, nets: Collection[str]) -> dict[str, Grid]:
    """Solve each net's grid. The amplifiers are left out: their own wiring is in their netlist."""
    from verification.pex.resistance import network_of

    layout, array = read_layout(gds, top)
    cell, every = layout.cell(channel), places(array, channel)
    cell.clear_insts()
    for metal in METALS:
        array.clear(layout.layer(*label_layer(metal)))
        layout.clear_layer(layout.layer(*pin_layer(metal)))
    for metal, text in labels(cell):
        for i, place in enumerate(every if text.string in nets else ()):
            tap = kdb.Text(f"{text.string}[{i}]", place * text.trans)
            array.shapes(layout.layer(*label_layer(metal))).insert(tap)
    with TemporaryDirectory() as folder:
        found = extract_layout(write_layout(layout, Path(folder, "grid.gds")), top, flat=True)

    solved, joined = {}, {label.text: label.net for label in found.labels}
    for net in nets:
        taps = [f"{net}[{i}]" for i in range(len(every))]
        pieces = {joined.get(tap) for tap in taps}
        whole = pieces.pop() if len(pieces) == 1 else None
        if not whole or not (network := network_of(found, whole)):
            raise InputError(f"the grid of {net} does not reach every channel of {top}")
        number = {node: i for i, node in enumerate(network.nodes)}
        matrix = np.zeros((len(number), len(number)))
        for resistor in network.resistors:
            ends = [number[node] for node in resistor.nodes]
            matrix[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / resistor.params["value"]
        feed, *loads = (number[network.ports[tap]] for tap in taps)
        matrix[feed, :] = matrix[:, feed] = 0
        matrix[feed, feed] = 1
        ohms = np.linalg.inv(matrix)[np.ix_(loads, loads)]
        solved[net] = Grid(float(ohms.sum(axis=1).max()), float(ohms.diagonal().max()))
    return solved
