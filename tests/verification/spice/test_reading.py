"""Netlists as people write and save them."""

import random

import pytest

from pdk_cells.errors import InputError
from verification.spice import read_spice

TEXT = """* 5 µm
.param unit=2
.subckt half d g s wide=1
XM1 d g mid s sky130_fd_pr__nfet_01v8 L=0.5
+ W={unit * wide} nf=2 m=3 ; a comment
Vprobe mid s 0
.ends
.SUBCKT amp Out in vss
x1 OUT IN vss HALF wide='1+1'
.ENDS
"""


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "mon café.spice"
    path.write_bytes(text.encode(encoding))
    return read_spice(path)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(tmp_path, encoding, end):
    (fet,) = read(tmp_path, TEXT.replace("\n", end), encoding).elements
    assert fet.nodes == ("Out", "in", "vss", "vss")
    assert fet.params == {"w": 4, "l": 0.5, "nf": 2, "m": 3}


def test_an_include_may_have_spaces_and_accents(tmp_path):
    (tmp_path / "é b.spice").write_text(TEXT, encoding="utf-16")
    assert read(tmp_path, '.include "é b.spice"\n').name == "amp"


def test_a_control_block_is_never_run(tmp_path):
    block = f".control\nshell touch {tmp_path}/ran\n.endc\n"
    assert read(tmp_path, block + TEXT) == read(tmp_path, TEXT)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no .subckt"),
        (".subckt a p\nx1 p a\n.ends", "recursive"),
        (".subckt a p\n", "cut off"),
        (".subckt a p\nx1 p nobody\n.ends", "unknown device or subcircuit nobody"),
        ('.include "mon café.spice"', "includes itself"),
        (TEXT.replace("unit=2", "unit=unit"), "defined by itself"),
        (TEXT.replace("mid s 0", "mid s 1"), "zero-volt"),
    ],
)
def test_bad_netlists_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_damaged_netlists_raise_nothing_but_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    pieces = [*"\n +={}'\"()*/.x0-\0é", "", ".ends", "1e999", ".include ", ".subckt", "params:"]
    for _ in range(1500):
        text = TEXT
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :]
        try:
            read(tmp_path, text)
        except InputError:
            refused += 1
    assert 0 < refused < 1500
