"""A lab's impedance table gives the same electrode, however it was saved."""

import random

import numpy as np
import openpyxl
import pytest

from flows import design_text, fit_electrode, load_design
from pdk_cells.common.errors import InputError
from topologies.electrodes import Electrode

TRUE = Electrode(name="own", series_ohm=15e3, farads=3e-10, phase_deg=70, parallel_ohm=2e8)
HERTZ = np.logspace(-1, 5, 13)


def points(electrode=TRUE, hertz=HERTZ):
    for f, z in zip(hertz, electrode.ohms(2j * np.pi * hertz), strict=True):
        degrees = np.angle(z, deg=True)
        yield {
            **{"f": f, "khz": f / 1e3, "z": abs(z), "k": abs(z) / 1e3, "meg": abs(z) / 1e6},
            **{"deg": degrees, "lag": -degrees, "turn": 360 + degrees, "rad": np.angle(z)},
            **{"re": z.real, "im": z.imag, "nim": -z.imag},
        }


def text(head, row, **which):
    return "\n".join([head, *(row.format(**point) for point in points(**which)), ""])


def commas(table):
    return table.translate(str.maketrans(".,", ",."))


PLAIN = text("hz,ohms,degrees", "{f:g},{z:g},{deg:g}")
SAVED = {
    "plain": PLAIN,
    "title_and_notes": f"Array 7, site 3\nPBS; 2026-03-02\n\n{PLAIN}\n# end\nMean,,\n",
    "quoted": text('"Frequency (Hz)","|Z| (Ω)","Phase (°)"', '"{f:g}","{z:,.1f}","{deg:g}"'),
    "german": commas(text("Frequenz [Hz];Betrag [Ohm];Phase [Grad]", "{f:,.4f};{z:,.0f};{deg:g}")),
    "quoted_commas": commas(text("f.Z.phase", '"{f:g}"."{z:g}"."{deg:g}"')),
    "other_words": text("Taajuus (Hz);Itseisarvo (ohm);Vaihe (deg)", "{f:g};{z:g};{deg:g}"),
    "prefixes": text("Phase/rad,f / kHz,Z / MΩ", "{rad:g},{khz:g},{meg:g}"),
    "units_in_cells": text("freq,impedance,angle", "{khz:g} kHz,{k:g}k,{deg:g}°").replace("-", "−"),
    "spaces": text("Freq (Hz)   Z (kohm)   Phase (deg)", "{f:10g} {k:12g} {turn:9g}"),
    "commented_heading": text("# f Z phase", "{f:g} {z:g} {deg:g}"),
    "units_row": text(
        "EXPLAIN\nFREQINIT\tQUANT\t1E5\tInitial Freq. (Hz)\nZCURVE\tTABLE\n"
        "\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\tIdc\n\t#\ts\tHz\tohm\tohm\tV\tohm\t°\tA",
        "\t1\t2\t{f:E}\t{re:E}\t{im:E}\t1\t{z:E}\t{deg:E}\t1E-9",
    ),
    "primes": text("Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Time (s)", "1;{f:g};{re:g};{nim:g};2"),
    "double_prime": text("Freq/Hz, Z'/ohm, Z\"/ohm\n", "{f:g}, {re:g}, {im:g}"),
    "with_admittance": text(
        "freq/Hz\t|Z|/Ohm\tPhase(Z)/deg\t|Y|/Ohm-1\tPhase(Y)/deg",
        "{f:g}\t{z:g}\t{deg:g}\t1\t{lag:g}",
    ),
    "negative_phase": text("freq / Hz,neg. Phase / °,Idc / uA,Z / Ohm", "{f:g},{lag:g},0,{z:g}"),
    "analyser": text("Frequency(Hz), |Z|(Ohm)-data, theta-z(deg)-data", "{f:+e}, {z:+e}, {deg:+e}"),
    "title_over_a_part": text("Site 3\nZ' (Ω),Z'' (Ω),f (Hz)", "{re:g},{im:g},{f:g}"),
    "brackets": text("hz,ohms,degrees", "{f:g},{z:g},({lag:g})"),
    "empty_column": text("f (Hz),,|Z| (ohm),Phase (deg)", "{f:g},,{z:g},{deg:g}"),
    "overloads": PLAIN + "0.01,OVLD,OVLD\n0.02,,\n",
    "magnitude_alone": text("Frequency,Impedance", "{f:g},{z:g}"),
}


def numbers(electrode):
    return electrode.series_ohm, electrode.farads * 1e9, electrode.phase_deg, electrode.parallel_ohm


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_electrode(name, encoding, tmp_path):
    (file := tmp_path / "eis.csv").write_text(SAVED[name], encoding, newline="\r\n")
    assert numbers(fit_electrode(file).electrode) == pytest.approx(numbers(TRUE), rel=0.003)


def test_a_workbook_gives_it_from_the_sheet_that_has_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1, 2])
    sheet = book.create_sheet()
    rows = ([None, point["f"], point["k"], str(point["deg"])] for point in points())
    for row in (["Site 3"], [], [None, "Frequency", "Z (kΩ)", "Phase"], *rows):
        sheet.append(row)
    book.save(file := tmp_path / "eis.xlsx")
    assert numbers(fit_electrode(file).electrode) == pytest.approx(numbers(TRUE), rel=0.003)


@pytest.mark.parametrize("seed", range(12))
def test_any_electrode_is_found_through_a_meters_noise(seed, tmp_path):
    rng = random.Random(seed)
    true = Electrode(
        name="own",
        series_ohm=10 ** rng.uniform(1, 5),
        farads=10 ** rng.uniform(-11, -5),
        phase_deg=min(rng.uniform(40, 100), 90),
        parallel_ohm=rng.choice([None, 10 ** rng.uniform(4, 10)]),
    )
    rows = (
        f"{p['f']},{p['z'] * rng.gauss(1, 0.02)},{p['deg'] + rng.gauss(0, 1)}" for p in points(true)
    )
    (file := tmp_path / "eis.csv").write_text("\n".join(["hz,ohms,degrees", *rows]))
    found, s = fit_electrode(file).electrode, 2j * np.pi * HERTZ
    assert found.ohms(s) == pytest.approx(true.ohms(s), rel=0.07)
    assert true.parallel_ohm or not found.parallel_ohm


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "no row of headings"),
        (PLAIN.partition("\n")[2], "no row of headings"),
        ("hz,ohms\n1,5e6\n10,1e6\n", "2 frequencies"),
        (PLAIN + "3,5e5x,-70\n", "row 15: '5e5x' is no magnitude"),
        (PLAIN + "3,5 kHz,-70\n", "row 15: '5 kHz' is no magnitude"),
        (PLAIN + "ca. 3,5e5,-70\n", "row 15: 'ca. 3' is no frequency"),
        (PLAIN + "0,5e5,-70\n", "row 15 has 500000 Ω at 0 Hz"),
        (PLAIN + "3,5e5,-70,5\n", "row 15 has more numbers"),
        ("Hz;kohm\n10;1.500\n100;270\n1.000;50\n", "row 2: '1.500' may be"),
        (text("Hz,A (ohm),B (ohm)", "{f:g},{z:g},{z:g}"), "keep one electrode's"),
        (text("hz,ohms,degrees", "{f:g},{f:g},{deg:g}"), "not the impedance of one contact"),
        (text("hz,ohms,degrees", "{f:g},{z:g},{rad:g}"), "not the impedance of one contact"),
    ],
    ids=range(12),
)
def test_a_table_that_can_not_be_trusted_is_refused(table, words, tmp_path):
    (file := tmp_path / "eis.csv").write_text(table, "utf-8")
    with pytest.raises(InputError, match=words):
        fit_electrode(file)


@pytest.mark.parametrize("name", ["missing.csv", "missing.xlsx", "text.xlsx"])
def test_a_file_that_can_not_be_read_is_named(name, neuroamp, tmp_path):
    (tmp_path / "text.xlsx").write_text(PLAIN)
    found = neuroamp("electrode", name)
    assert found.status == 2 and f"{name} can't be read" in found.err


def test_a_design_takes_the_table_beside_it_and_is_saved_without_it(tmp_path):
    (tmp_path / "eis.csv").write_text(PLAIN)
    line = 'electrodes = ["dry", { name = "site", table = "eis.csv", offset_v = "120 mV" }]'
    (file := tmp_path / "design.toml").write_text(f'preset = "lcn"\n[conditions]\n{line}\n')
    design = load_design(file)
    dry, site = design.conditions.electrodes
    assert (dry.name, site.name, site.offset_v) == ("dry", "site", 0.12)
    assert numbers(site) == pytest.approx(numbers(TRUE), rel=0.003)
    (tmp_path / "eis.csv").unlink()
    file.write_text(design_text(design), "utf-8")
    assert load_design(file).conditions.electrodes == (dry, site)


def test_the_command_prints_lines_that_a_design_takes(neuroamp, tmp_path):
    (tmp_path / "eis.csv").write_text(PLAIN)
    lines = neuroamp("electrode", "eis.csv", "--name", "site").out.splitlines()[-2:]
    (file := tmp_path / "design.toml").write_text("\n".join(['preset = "lcn"', *lines]))
    by_setting = load_design("lcn", ['electrodes=[{name="site", table="eis.csv"}]'])
    assert load_design(file).conditions.electrodes == by_setting.conditions.electrodes
    assert neuroamp("electrode", "eis.csv", "--json").json["error"] < 1e-3
