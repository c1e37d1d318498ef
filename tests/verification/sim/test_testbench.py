import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.parts.netlist import Element
from tests.verification.sim.circuits import fet, ideal, neutralised_buffer, read
from topologies.amplifiers.lcn_presets import LCN
from topologies.circuit import Role
from topologies.conditions import Conditions
from verification.sim import ngspice
from verification.sim.deck import NEWTON_ALONE
from verification.sim.dut import Dut
from verification.sim.operating_point import FalseOperatingPoint, find
from verification.sim.points import Point
from verification.sim.pyspice import subcircuit
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise

DIVIDER = ("R vdd out 3e3", "R out vss 1e3")


@pytest.mark.parametrize(
    ("dut", "words"),
    [
        (ideal(*DIVIDER, expected={"out": 1.0}), "out rests at 0.5 V instead of 1 V"),
        (ideal("R vdd out 1", "R out vss 1e6"), "against a rail"),
        (ideal("R vdd vss -1e3"), "take in"),
        (
            ideal("R vdd vss 1", "R far vss 1e6", "G vss far vdd vss 1e-5"),
            "far .* beyond the rails",
        ),
    ],
)
def test_a_false_operating_point_is_refused(dut, words):
    with pytest.raises(FalseOperatingPoint, match=words):
        find(Testbench(dut))
    assert find(Testbench(dut), check=False).voltages["vdd"] == 2


def test_a_deck_that_leaves_the_checked_operating_point_is_refused():
    tb = Testbench(ideal(*DIVIDER))
    with pytest.raises(FalseOperatingPoint, match="started with out"):
        tb.run(tb.deck("moved", drive={"vdd": "dc 1"}), "ac lin 1 1 1")


def test_a_bad_first_guess_is_recovered_from():
    dut = Dut.of(neutralised_buffer())
    misled = replace(dut, expected={"out": 1.65, "vf": 0.0, "vneu": 3.3, "a1_t": 0.0})
    assert Testbench(misled).op.voltages["vf"] == approx(1.65, abs=2e-3)


@pytest.fixture
def unstepped(monkeypatch):
    """As on a whole chip, ngspice's own stepping never ends. Gives the decks that were run."""
    decks = []

    def run_deck(deck, timeout_s):
        decks.append(deck)
        if NEWTON_ALONE not in deck:
            raise ngspice.SimulationTimeout("stepping gmin takes too long")
        return ngspice.run_deck(deck, timeout_s)

    monkeypatch.setattr("verification.sim.testbench.run_deck", run_deck)
    monkeypatch.setattr("verification.sim.testbench._TYPICAL", {})
    return decks


def with_a_latch(dut):
    bit = Element("rbit", "R", ("bit", "vdd"), {"value": 1e3})
    netlist = replace(dut.netlist, elements=(*dut.netlist.elements, bit))
    return replace(dut, netlist=netlist, expected={**dut.expected, "bit": 3.3}, logic=("bit",))


@pytest.mark.parametrize("latched", [False, True])
def test_where_newtons_method_fails_the_nets_are_let_go_slowly(latched, unstepped):
    dut = Dut.of(LCN.build(LCN.params))
    cold = Point(corner="ss", supply=0.9, temperature_c=20)
    tb = Testbench(with_a_latch(dut) if latched else dut, LCN.conditions, cold)
    assert tb.op.voltages["vout"] == approx(tb.level("vin"), abs=0.02)
    assert any("tb_slack" in deck for deck in unstepped)


@pytest.mark.parametrize("latched", [False, True])
def test_a_random_chip_starts_from_the_typical_one_if_nothing_nearer_serves(
    latched, unstepped, monkeypatch
):
    dut = Dut.of(neutralised_buffer())
    dut, chip = with_a_latch(dut) if latched else dut, Point(seed=1)
    wanted, lost = Testbench(dut, point=chip).op, Testbench(dut, point=chip)
    lost.guess |= {"vf": 0.0, "vneu": 3.3, "a1_t": 0.0}
    monkeypatch.setattr("verification.sim.operating_point._let_go", lambda _: None)
    assert lost.op.voltages == approx(wanted.voltages, abs=1e-4)
    assert any(deck.splitlines()[0].endswith(", tt") for deck in unstepped)


def test_a_search_that_fails_at_the_nominal_point_is_not_repeated_at_each_corner(unstepped):
    dut = Dut.of(neutralised_buffer())
    lost = replace(dut, expected={**dut.expected, "vf": 0.0, "vneu": 3.3, "a1_t": 0.0})
    assert Testbench(lost, point=Point(seed=1)).op and any("tb_slack" in d for d in unstepped)
    unstepped.clear()
    found = Testbench(lost, point=Point(seed=2)).op
    assert len(unstepped) <= 2 and all("seed 2" in deck.splitlines()[0] for deck in unstepped)
    assert found.voltages == approx(Testbench(dut, point=Point(seed=2)).op.voltages, abs=1e-4)


def test_supplies_references_and_clocks_follow_the_point():
    lines = ("R vdd ref 1e3", "R clk vss 1e3")
    dut = ideal(*lines, ref=(Role.REFERENCE, 1.0), clk=(Role.CLOCK, 1e3))
    tb = Testbench(dut, point=Point(supply=1.1))
    assert [tb.op.voltages[net] for net in ("vdd", "ref", "clk")] == approx([2.2, 1.1, 2.2])
    (plot,) = tb.run(tb.deck("clock", clocked=True), "tran 10u 0.75m")
    assert (plot["clk"][0], plot["clk"][-1]) == approx((2.2, 0))


def test_a_static_bench_with_no_clocked_counterpart_refuses_a_clocked_circuit():
    with pytest.raises(InputError, match="has a clock"):
        read(ideal("R vin out 1", "R clk vss 1", clk=(Role.CLOCK, 1e3)), "electrodes")


def test_device_values_count_every_copy():
    def gm(m):
        diode = fet("m1", "nfet_01v8", "vdd vdd vss vss", m=m)
        return Testbench(ideal(diode)).op.devices["m1"]["gm"]

    assert gm(3) == approx(3 * gm(1))


def test_names_stay_names():
    nets = ["vin", "gnd", "time", "A", "a", "x\n.control\nshell touch hit", "v(1)`$;", "out", "vss"]
    chain = [Element(f"r {a}", "R", (a, b), {"value": 1e3}) for a, b in pairwise(nets)]
    dut = ideal(*chain)
    dut = replace(dut, netlist=replace(dut.netlist, name="t\n.control\nshell touch hit"))
    tb = Testbench(dut)
    (plot,) = tb.run(tb.deck("names"), "ac lin 1 1 1")
    assert plot["tb_out"][0] == approx(1 / 8)
    assert tb.decks["names.cir"].count("\n.control") == 1


def test_every_deck_runs_alone(tmp_path):
    benches = ["power", "gain", "noise", "stability", "rejection", "pseudo_resistors", "step"]
    (result,) = characterise(Dut.of(neutralised_buffer()), benches=benches, decks=tmp_path)
    assert result.status == "pass"
    decks = list(tmp_path.glob("*.cir"))
    assert len(decks) >= len(benches)
    for deck in decks:
        done = subprocess.run(["ngspice", "-b", deck.name], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0 and b"rror" not in done.stdout + done.stderr
        assert ngspice.read_raw(deck.with_suffix(".raw").read_bytes())


def test_a_hung_ngspice_is_timed_out(tmp_path, monkeypatch):
    hung = tmp_path / "ngspice"
    script = "print('ngspice-39') if '--version' in sys.argv else time.sleep(600)"
    hung.write_text(f"#!{sys.executable}\nimport sys, time\n{script}\n")
    hung.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    result = read(ideal(*DIVIDER), "power", timeout_s=0.3)
    assert result.status == "error" and "timed out" in result.messages[0]


def test_a_missing_ngspice_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="apt install ngspice"):
        read(ideal(*DIVIDER), "power")


def test_a_broken_deck_is_an_error():
    with pytest.raises(ngspice.SimulationError):
        ngspice.run_deck("* t\nx1 a b nothing\n.control\nop\nquit\n.endc\n.end\n")


def test_a_view_can_be_used_in_one_s_own_pyspice_circuit():
    from PySpice.Spice.Netlist import Circuit

    dut = ideal(fet("m", "nfet_01v8", "vdd vdd vss vss"))
    own = Circuit("mine")
    own.subcircuit(subcircuit(dut.netlist))
    own.X(1, "ideal", 0, "top")
    own.V(1, "top", 0, 2)
    (plot,), _ = ngspice.run_deck(f"{own}.control\nop\nwrite a.raw\nquit\n.endc\n.end\n")
    assert -plot["i(v1)"][0] == approx(Testbench(dut, Conditions()).op.current_a, rel=1e-3)


def test_the_intended_state_of_a_latch_is_found_by_its_expected_voltage():
    latch = ("G vss out out ref 1e-5 5e-7", "R out ref 1e6")
    for volts in (0.5, 1.5):
        dut = ideal(*latch, "R vdd vss 1", expected={"out": volts}, ref=(Role.REFERENCE, 1.0))
        assert Testbench(dut).op.voltages["out"] == approx(volts, abs=1e-3)
