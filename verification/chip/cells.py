"""The cell that an array repeats, cut from its GDS."""

from pathlib import Path

import klayout.db as kdb

from pdk_cells.drawing.cell_layout import write_layout
from verification.gds.reading import read_layout


def write_channel(gds: Path, channel: str, path: Path) -> Path:
    """Write the channel by itself."""
    _source, cell = read_layout(gds, channel)
    layout = kdb.Layout()
    layout.create_cell(channel).copy_tree(cell)
    return write_layout(layout, path)
