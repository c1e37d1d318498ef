"""Layout files as people save them, and files that can't serve."""

import gzip
import json
import subprocess
import sys

import klayout.db as kdb
import pytest

from pdk_cells.common.errors import InputError
from tests.verification.drc.cases import B, draw
from verification.drc import run_drc
from verification.gds import reading
from verification.gds.reading import read_layout

NARROW = B("met1", 0, 0, 100, 5000)


def as_bytes(layout, kind="GDS2"):
    options = kdb.SaveLayoutOptions()
    options.format = kind
    return layout.write_bytes(options)


def chain(depth, copies=1):
    """Cells c0, c1 and so on, each holding the one before it."""
    layout, cell = draw(NARROW, name="c0")
    for level in range(1, depth):
        parent, steps = layout.create_cell(f"c{level}"), (kdb.Vector(5, 0), kdb.Vector(0, 5))
        parent.insert(kdb.CellInstArray(cell.cell_index(), kdb.Trans(), *steps, copies, copies))
        cell = parent
    return layout


def two_tops():
    return draw(NARROW, draw(NARROW, name="one")[0], "two")[0]


def only_a_label():
    layout, cell = draw(B("boundary", 0, 0, 900, 900))
    cell.shapes(layout.layer(68, 20)).insert(kdb.Text("vin", 0, 0))
    return layout


def with_a_missing_cell():
    layout = chain(2)
    layout.cell("c0").clear()
    layout.cell("c0").ghost_cell = True
    return layout


def recursive():
    head, _, tail = as_bytes(chain(3)).partition(b"\x12\x06c0")  # the name in c1's reference
    return head + b"\x12\x06c1" + tail


def in_units(dbu, width):
    layout, _ = draw(B("met1", 0, 0, width, 40 * width))
    layout.dbu = dbu
    return as_bytes(layout)


GOOD = as_bytes(draw(NARROW)[0])
OASIS = as_bytes(draw(NARROW)[0], "OASIS")
BAD = {
    "empty": (b"", "is empty"),
    "empty once unzipped": (gzip.compress(b""), "is empty"),
    "text": (b".subckt amp a b\n", "not a GDS or OASIS"),
    "Git LFS pointer": (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    "cut off": (GOOD[:-30], "cut off"),
    "cut off at a record": (GOOD[:-4], "cut off"),
    "cut off in its header": (GOOD[:5], "cut off"),
    "cut-off gzip": (gzip.compress(GOOD)[:-12], "cut off"),
    "cut-off OASIS": (OASIS[:-270], "cut off"),
    "damaged": (GOOD[:70] + bytes(60) + GOOD[130:], "damaged"),
    "no cells": (as_bytes(kdb.Layout()), "no cells"),
    "empty cell": (as_bytes(draw([])[0]), "nothing on any SKY130 layer"),
    "only a label": (as_bytes(only_a_label()), "nothing on any SKY130 layer"),
    "only a marker": (as_bytes(draw(B("pnp", 0, 0, 900, 900))[0]), "nothing on any SKY130 layer"),
    "only a line": (as_bytes(draw(B("met1", 0, 0, 0, 900))[0]), "nothing on any SKY130 layer"),
    "several tops": (as_bytes(two_tops()), r"several top cells \(one, two\)"),
    "missing cell": (as_bytes(with_a_missing_cell()), "c0, which is missing"),
    "recursive": (recursive(), "recursive"),
    "too deep": (as_bytes(chain(reading.MAX_NESTING + 1)), "deeper than the limit"),
    "too many shapes": (as_bytes(chain(4, 1000)), "more than the limit"),
    "too wide": (as_bytes(draw(B("met1", 0, 0, 2 * 10**8, 900))[0]), "wider than the limit"),
    "finer than 1 nm": (in_units(1e-4, 1404), "between whole nanometres"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_is_refused_with_its_cause(name, tmp_path):
    content, cause = BAD[name]
    (tmp_path / "x.gds").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        run_drc(tmp_path / "x.gds")


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "none.gds", tmp_path):
        with pytest.raises(InputError, match="can't be read"):
            read_layout(path)


def test_size_is_limited_before_and_after_unzipping(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 1 << 20)
    padded = GOOD + bytes(2 << 20)
    for content in (padded, gzip.compress(padded)):
        (tmp_path / "x.gds").write_bytes(content)
        with pytest.raises(InputError, match="the limit of 1 MB"):
            read_layout(tmp_path / "x.gds")


@pytest.mark.parametrize(
    "content",
    [
        GOOD,
        gzip.compress(GOOD),
        OASIS,
        GOOD + bytes(2048),
        in_units(5e-3, 20),
        in_units(1e-4, 1000),
    ],
    ids=["gds", "gzip", "oasis", "padded", "5 nm units", "0.1 nm units"],
)
def test_the_content_decides_the_format(content, tmp_path):
    (tmp_path / "my läyout.dat").write_bytes(content)
    (found,) = run_drc(tmp_path / "my läyout.dat").violations
    assert (found.rule, found.bbox_um[2]) == ("met1.1", 0.1)


def test_choosing_the_top_cell(tmp_path):
    (tmp_path / "x.gds").write_bytes(as_bytes(two_tops()))
    assert run_drc(tmp_path / "x.gds", "two").top == "two"
    with pytest.raises(InputError, match="no cell named twoo; did you mean two"):
        read_layout(tmp_path / "x.gds", "twoo")


@pytest.mark.parametrize(
    ("content", "status"),
    [(GOOD, 1), (GOOD[:-30], 2), (recursive(), 2)],
    ids=str.split("fail cut recursive"),
)
def test_the_command_prints_one_object_and_no_traceback(content, status, tmp_path):
    (tmp_path / "x.gds").write_bytes(content)
    main = "from flows.cli import main; main()"
    command = [sys.executable, "-c", main, "drc", str(tmp_path / "x.gds"), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status
    assert json.loads(done.stdout)["status"] != "pass"
    assert "Traceback" not in done.stderr
