"""A layout past the limit on nets is refused before it can use up the memory."""

import resource
import subprocess
import sys

import klayout.db as kdb
import pytest

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS, label_layer
from tests.verification.hand_drawn import schematic
from verification.extract import extract_layout, net_count
from verification.pex import run_pex

SQUARE = [("met1", kdb.Box(500))]
STACK = [*SQUARE, ("via", kdb.Box(150)), ("met2", kdb.Box(500))]
ABUTTING = [("met1", kdb.Box(1000, 500))]


def grid(folder, side, shapes, wired=False):
    """So many rows and columns of a cell, a micrometre apart."""
    layout = kdb.Layout()
    top, unit = layout.create_cell("t"), layout.create_cell("unit")
    for layer, shape in shapes:
        unit.shapes(layout.layer(*LAYERS[layer])).insert(shape)
    steps = kdb.Vector(1000, 0), kdb.Vector(0, 1000)
    top.insert(kdb.CellInstArray(unit.cell_index(), kdb.Trans(), *steps, side, side))
    top.shapes(layout.layer(*label_layer("met1"))).insert(kdb.Text("a", 0, 0))
    if wired:
        top.shapes(layout.layer(*LAYERS["met1"])).insert(kdb.Box(0, 0, 3000, 200))
    layout.write(str(folder / "t.gds"))
    return folder / "t.gds"


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


@pytest.mark.parametrize("command", ["pex", "lvs", "signoff"])
def test_four_million_nets_are_refused_at_once(command, tmp_path):
    files = [grid(tmp_path, 2000, SQUARE, wired=True)]
    if command != "pex":
        files.append(schematic(tmp_path, "a", "X0 a a a a @nfet_01v8 w=1 l=1"))
    done = subprocess.run(
        [sys.executable, "-c", "from flows.cli import main; main()", command, *files],
        preexec_fn=capped,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 2 and "more nets than the limit of 1,000,000" in done.stderr


@pytest.mark.parametrize(
    ("side", "shapes", "refused"),
    [
        (40, SQUARE, True),
        (40, STACK, True),
        (30, STACK, False),
        (30, SQUARE * 3, False),
        (40, ABUTTING, False),
    ],
)
def test_it_is_nets_that_count_and_not_shapes(side, shapes, refused, tmp_path, monkeypatch):
    monkeypatch.setattr(net_count, "MAX_NETS", 1000)
    gds = grid(tmp_path, side, shapes)
    if refused:
        with pytest.raises(InputError, match="limit of 1,000"):
            extract_layout(gds)
    else:
        assert extract_layout(gds).labels[0].net == "a"


def test_a_flat_extraction_holds_to_the_limit_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(net_count, "MAX_NETS", 1000)
    with pytest.raises(InputError, match="limit of 1,000"):
        run_pex(grid(tmp_path, 32, SQUARE))
