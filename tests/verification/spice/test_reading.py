"""Netlists as people write and save them."""

import random

import pytest

from pdk_cells.common.errors import InputError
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


def width(tmp_path, before="", w="2", more=""):
    fet = f"XM1 d g s s sky130_fd_pr__nfet_01v8 L=50 W={w} {more}"
    return read(tmp_path, f"{before}\n.subckt a d g s\n{fet}\n.ends\n").elements[0].params["w"]


@pytest.mark.parametrize(
    ("before", "w", "micrometres"),
    [
        (".option scale=10n", "100", 1),
        (".options noacct scale=5m savecurrents", "200", 1),
        (".option scale=1.0u", "3", 3),
        (".param f(x)={2*x}", "{f(2)}", 4),
        (".include $PDK_ROOT/sky130A/libs.ref/absent.spice", "2", 2),
        (".lib /absent/libs.tech/combined/sky130.lib.spice tt", "2", 2),
        ("# a comment\n.param n = 1 + \\\\\n 2", "n", 3),
        ("", "{2**3**2/-2**2+20}", 4),
        ("", "{7\\2}", 3),
    ],
)
def test_a_width_is_what_ngspice_would_take(tmp_path, before, w, micrometres):
    assert width(tmp_path, before, w) == micrometres


def test_an_include_may_name_a_variable(tmp_path, monkeypatch):
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "w.spice").write_text(".param n=7\n")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "far"))
    assert width(tmp_path, ".include $PDK_ROOT//w.spice $ sizes", "n") == 7


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "euc_kr", "koi8_r"])
def test_comments_may_be_in_any_encoding(tmp_path, encoding):
    words = "Привет" if encoding == "koi8_r" else "一、二。大小"
    assert read(
        tmp_path, TEXT.replace("5 µm", words).replace("a comment", words), encoding
    ).elements


@pytest.mark.parametrize(
    ("before", "w", "more", "cause"),
    [
        ("", "2", "stack=2", "nfet_01v8 has no parameter stack"),
        ("", "1.26", "nf=12 stack=2", "stack; also, w = 1.26 µm is the total over nf = 12"),
        ("", "{agauss(2,1,3)}", "", "function agauss"),
        (
            ".include sizes.spice",
            "n",
            "",
            "n is not defined; it includes sizes.spice, which is miss",
        ),
        (".alter", "2", "", ".alter is not understood"),
        (".func f(x) {f(x)+f(x)}", "{f(1)}", "", "not a number|without end"),
        ("", "2", "\nR1 d g", "R1: it has no value"),
        ("", "2", "\nD1 d g sky130_fd_pr__diode_pw2nd_05v5 2 area=1", "2, after the model"),
        ("", "2", "\nx2 d g sky130_fd_sc_hvl__inv_1", "set PDK_ROOT"),
        (".subckt b p\n.ends", "2", "\nx2 d b wide=2", "b has no parameter wide"),
        ("", "2", "\nxm1 d g s s sky130_fd_pr__nfet_01v8 L=1 W=1", "another element of this name"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(tmp_path, before, w, more, cause, monkeypatch):
    monkeypatch.delenv("PDK_ROOT", raising=False)
    with pytest.raises(InputError, match=cause):
        width(tmp_path, before, w, more)


def test_standard_cells_need_no_include(tmp_path, monkeypatch):
    folder = tmp_path / "sky130A" / "libs.ref" / "sky130_fd_sc_hvl" / "spice"
    folder.mkdir(parents=True)
    fet = "X0 y a v v sky130_fd_pr__nfet_g5v0d10v5 w=750000u l=500000u"
    (folder / "all.spice").write_text(f".subckt sky130_fd_sc_hvl__pull_1 a y v\n{fet}\n.ends\n")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    calls = "x1 a vss vss vdd vdd y sky130_fd_sc_hd__inv_1\nx2 a y vss sky130_fd_sc_hvl__pull_1"
    found = read(tmp_path, f".option scale=10n\n.subckt top a y vdd vss\n{calls}\n.ends\n")
    assert [element.params["w"] for element in found.elements] == [0.65, 1, 0.75]


def test_damaged_netlists_raise_nothing_but_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    pieces = [*"\n +={}'\"()*/.x0-\0é", "", ".ends", "1e999", ".include ", ".subckt", "params:"]
    pieces += [
        "\n.if (",
        "\n.else\n",
        "\n.endif\n",
        "\n.func f(x) ",
        "\n.lib ",
        "\n.global ",
        "?",
        "$",
    ]
    pieces += [
        "\n.option scale=",
        "\n.connect ",
        ",",
        "\\\\\n",
        " gnd ",
        "{" * 3000,
        "-" * 3000,
        "~",
    ]
    for _ in range(4000):
        text = TEXT
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :]
        try:
            read(tmp_path, text)
        except InputError:
            refused += 1
    assert 0 < refused < 4000
