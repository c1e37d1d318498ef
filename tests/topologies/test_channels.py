"""Each standalone channel after layout, from a dead supply."""

import math

import pytest

import flows
from pdk_cells.parts.netlist import WIRE_C
from tests.marks import long
from tests.stock import pins_of, run_on_stock
from tests.topologies.channels import CHANNELS, CLOCKED_CHANNELS
from topologies.amplifiers.chopper import QUICK_BENCHES
from verification.periodic.steady import clock_held
from verification.reduction.errors import difference
from verification.reduction.reduced import reductions
from verification.reduction.rest import Rest, conductances
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.stock import in_place_of
from verification.sim.testbench import Testbench
from verification.sim.wires import capacitance_only
from verification.spice import read_spice
from verification.sweep.characterise import characterise

BENCHES = ["power", "gain", "impedance", "noise", "stability", "rejection", "power_up"]
#: The register and the trim are tried on one channel with each kind of logic and of trim.
TRIMMED = ("lcn", "current-reuse")
CLOCKED = [*QUICK_BENCHES[:3], "power_up"]
CLOCKS = ("clk", "ph", "go", "wait")
EXTREMES = [
    Point(corner="ss_hh", supply=0.9, temperature_c=20),
    Point(corner="ff_ll", supply=1.08, temperature_c=45),
]
pytestmark = long


def each(names):
    return [pytest.param(n, marks=pytest.mark.xdist_group(f"{n}-standalone")) for n in names]


def run_of(name, shared_run):
    design = flows.load_design(name, ["standalone=true"])
    benches = (
        CLOCKED if name in CLOCKED_CHANNELS else BENCHES + ["register", "trim"] * (name in TRIMMED)
    )
    return shared_run(f"{name}-standalone", design, benches=benches)


def extracted(name, shared_run):
    design = flows.load_design(name, ["standalone=true"])
    c, conditions = flows.circuit_of(design), design.conditions.replace(reduce=False)
    netlist = read_spice(run_of(name, shared_run).pex_spice, c.name)
    return Dut.of(c, in_place_of(netlist, [*c.pins])), conditions


@pytest.mark.parametrize("name", each(CHANNELS))
def test_it_has_its_gain_after_a_quarter_of_a_second_and_meets_its_limits(name, shared_run):
    results = run_of(name, shared_run).results
    assert not [row for row in results["datasheet"] if row["status"] in ("fail", "error")]
    assert {check["status"] for check in results["checks"].values()} <= {"pass", "skipped"}
    assert results["status"] != "fail", results["messages"]
    assert {results["checks"][key]["status"] for key in ("drc", "lvs", "pex", "core")} == {"pass"}
    found = results["metrics"]["layout"]
    assert "power_up" in results["views"]["layout"]["reduced"]
    assert abs(found["power_up_error_db"]) < 0.5 and abs(found["settle_error_db"]) < 0.5
    assert found["core_power_w"] < found["power_w"]
    assert name not in TRIMMED or found["zin_trimmed_ohm"] > 3 * found["zin_untrimmed_ohm"]


@pytest.mark.parametrize("point", EXTREMES, ids=lambda point: point.corner)
@pytest.mark.parametrize("name", each(["lcn", "current-reuse"]))
def test_the_reduced_deck_gives_the_whole_ones_figures_at_the_extremes(name, point, shared_run):
    """Both rest on pseudo-resistors, which leak least at one of these and most at the other."""
    dut, conditions = extracted(name, shared_run)
    op = Testbench(dut, conditions).op
    reduced = next(reductions(dut, Rest(op.voltages, conductances(dut, op.devices)))).idle
    assert len(reduced.netlist.elements) < len(dut.netlist.elements) / 2
    (ours,), (theirs,) = (
        characterise(view, conditions, [point], benches=BENCHES) for view in (reduced, dut)
    )
    assert ours.status == theirs.status != "error", (ours.messages, theirs.messages)
    assert difference(ours.values, theirs.values) == ""


@pytest.mark.xdist_group("chopper-standalone")
def test_no_clock_kicks_the_choppers_open_settling_nodes_over_their_rating(shared_run):
    """On 10 fF of wire alone, a femtofarad from a clock took such a node to 1.96 V."""
    run = run_of("chopper", shared_run)
    elements = capacitance_only(read_spice(run.pex_spice, "chopper")).elements
    for net in ("fast_gp", "fast_gn", "fast_ip", "fast_in"):
        own = [e for e in elements if net in e.nodes]
        (plate,) = (e.params for e in own if e.model.startswith("cap_mim"))
        wires = [e for e in own if e.model == WIRE_C]
        clocked = [e for e in wires if any(node.startswith(CLOCKS) for node in e.nodes)]
        whole = 2e-15 * plate["w"] * plate["l"] + sum(e.params["value"] for e in wires)
        assert 1.8 * (1 + sum(e.params["value"] for e in clocked) / whole) < 1.95


@pytest.mark.parametrize("rise", ["0.2m", "1m"])
@pytest.mark.parametrize("name", each(TRIMMED))
def test_a_plain_deck_on_the_stock_library_shows_the_same(name, rise, shared_run, tmp_path):
    run, c = run_of(name, shared_run), flows.circuit_of(flows.load_design(name))
    low = ("vss", "settle", "sclk", "sdi", "sload")
    nets = ["0" if pin in low else pin for pin in pins_of(run.spice, c.name)]
    (first, *others), outputs = (c.pins_of(role, f"{role}_n") for role in ("input", "output"))
    peak, out = 0.2e-3, f"v({','.join(pin.name for pin in outputs)})"
    sine = " ".join(
        f"{0.248 + i / 16e3:.7f} {peak * math.sin(i * math.pi / 8):g}" for i in range(33)
    )
    lines = [
        f"Vvdd vdd 0 pwl(0 0 {rise} {c.pins['vdd'].value})",
        f"Vlevel level 0 pwl(0 0 {rise} {first.value})",
        f"Vsignal {first.name} level pwl(0 0 {sine})",
        *(f"V{pin.name} {pin.name} level 0" for pin in others),
        *(f"C{pin.name} {pin.name} 0 20p" for pin in outputs),
        f"X1 {' '.join(nets)} {c.name}",
        ".temp 37",
        ".options method=gear",
    ]
    commands = [
        "tran 10u 0.25 0.249 2m",
        f"let swing = vecmax({out}) - vecmin({out})",
        "print swing",
    ]
    (swing,) = run_on_stock(tmp_path, run.pex_spice, lines, commands)
    gain_db = run.results["metrics"]["layout"]["gain_db"]
    assert 20 * math.log10(swing / 2 / peak) == pytest.approx(gain_db, abs=0.5)


@pytest.mark.xdist_group("current-reuse-standalone")
def test_the_default_boost_leaves_some_capacitance_at_the_slow_cold_corners(shared_run):
    dut, conditions = extracted("current-reuse", shared_run)
    points = [Point(corner=name, supply=0.9, temperature_c=20) for name in ("ss_lh", "ss_hh")]
    for result in characterise(dut, conditions, points, benches=["impedance"]):
        assert result.values["cin_f"] > 30e-15


@pytest.mark.xdist_group("chopper-standalone")
def test_the_choppers_boost_holds_at_the_corners_of_its_capacitors(shared_run):
    """With all of Cpf in MiM, these two were at 3.4 and -0.9 nS."""
    dut, conditions = extracted("chopper", shared_run)
    points = [Point(corner="ll"), Point(corner="hh")]
    for result in characterise(dut, conditions, points, benches=["response"]):
        assert 0.7e-9 < result.values["gin_s"] < 2.6e-9


@pytest.mark.xdist_group("chopper-standalone")
def test_the_choppers_output_is_near_its_level_when_its_settling_ends(shared_run):
    """A loop that rang at the clock's frequency left 0.3 V on the output."""
    dut, conditions = extracted("chopper", shared_run)
    op = Testbench(dut, conditions).shared(clock_held).op
    swept = next(reductions(dut, Rest(op.voltages, conductances(dut, op.devices)))).swept
    (result,) = characterise(swept, conditions, [Point()], benches=["settle"])
    assert result.status == "pass" and result.values["settle_s"] < 5e-3
    first, *later = map(abs, result.curves["settle"].lines["output"])
    assert first < 20e-3 and max(later) < 50e-3


@pytest.mark.parametrize("point", EXTREMES, ids=lambda point: point.corner)
@pytest.mark.xdist_group("chopper-standalone")
def test_an_abridged_power_up_gives_the_whole_ones_figures(point, shared_run):
    dut, conditions = extracted("chopper", shared_run)
    op = Testbench(dut, conditions).shared(clock_held).op
    swept = next(reductions(dut, Rest(op.voltages, conductances(dut, op.devices)))).swept
    (ours,), (theirs,) = (
        characterise(view, conditions, [point], benches=["response", "power_up"])
        for view in (swept, dut)
    )
    assert ours.status == theirs.status == "pass", (ours.messages, theirs.messages)
    assert difference(ours.values, theirs.values, clocked=True) == ""
