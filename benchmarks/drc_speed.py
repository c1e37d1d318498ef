"""Our DRC against the shuttle's deck on the same file, and how it grows with an array.

python -m benchmarks.drc_speed [DESIGN or FILE.gds]
"""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as kdb

import flows
from pdk_cells.sky130.layers import LAYERS
from verification.gds.reading import read_layout
from verification.signoff import shuttle_drc
from verification.signoff.decks import fetch_decks

#: Run in a new process, so that its start counts as the deck's does, and its memory is its own.
OURS = """import re, sys
from verification.drc import run_drc
result = run_drc(sys.argv[1])
print(result.status, int(re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1]) >> 10)"""


def children_seconds() -> float:
    """The processor time of the programs run so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ours(gds: Path) -> tuple[str, float, int]:
    """The verdict, CPU seconds and peak megabytes."""
    start = children_seconds()
    status, megabytes = subprocess.check_output(
        [sys.executable, "-c", OURS, gds], text=True
    ).split()
    return status, children_seconds() - start, int(megabytes)


def array(gds: Path, columns: int, rows: int, path: Path) -> Path:
    """Copies of a tile that holds the layout and a supply ring, which merges with the next one."""
    layout, cell = read_layout(gds)
    tile, top = layout.create_cell("benchmark_tile"), layout.create_cell("benchmark_array")
    box = cell.bbox().enlarged(5000)
    tile.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans()))
    for metal in ("met2", "met4"):
        ring = kdb.Region(box) - kdb.Region(box.enlarged(-1000))
        tile.shapes(layout.layer(*LAYERS[metal])).insert(ring)
    steps = kdb.Vector(box.width(), 0), kdb.Vector(0, box.height())
    top.insert(kdb.CellInstArray(tile.cell_index(), kdb.Trans(), *steps, columns, rows))
    top.write(str(path))
    return path


def main() -> None:
    """Print both ratios."""
    source = sys.argv[1] if sys.argv[1:] else "lcn"
    with TemporaryDirectory() as name:
        folder, gds = Path(name), Path(source)
        if ".gds" not in gds.suffixes:
            flows.write_gds(source, folder)
            (gds,) = folder.glob("*.gds")
        fetch_decks()
        start = children_seconds()
        verdict = shuttle_drc(gds).status
        deck = children_seconds() - start
        status, seconds, _ = ours(gds)
        print(f"shuttle's deck {deck:6.1f} CPU s  {verdict}")
        print(f"neuroamp       {seconds:6.1f} CPU s  {status}  ratio {deck / seconds:.1f}")
        costs = {}
        for columns, rows in ((4, 4), (16, 10), (16, 16)):
            status, seconds, megabytes = ours(array(gds, columns, rows, folder / "array.oas"))
            costs[columns * rows] = seconds, megabytes
            print(f"{columns * rows:3} copies     {seconds:6.1f} CPU s  {status}  {megabytes} MB")
        time, memory = (many / few for many, few in zip(costs[160], costs[16], strict=True))
        print(f"160 copies take {time:.1f} times the time and {memory:.1f} times the memory of 16")


if __name__ == "__main__":
    main()
