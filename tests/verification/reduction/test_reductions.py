"""Each reduction by itself, against its bound."""

import random

import numpy as np
import pytest

import flows
from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist
from tests.verification.sim.circuits import fet, ideal
from topologies.channel.timer import POWER_ON, SETTLING
from verification.benches.amplifier.noise import noise
from verification.reduction.couplings import without_weak_couplings
from verification.reduction.errors import difference
from verification.reduction.idle_logic import held_at_rest, idle_nets
from verification.reduction.reduced import MOST_DROP_V
from verification.reduction.rest import Rest, conductances, sensitive_nets
from verification.reduction.wires import contracted
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import Testbench
from verification.sweep.spare import spare


def wire(kind, a, b, value):
    return Element(f"{a}_{b}_{value}", kind, (a, b), {"value": value})


def drops(elements, loads):
    """Each node's voltage, with `vss` held and each load's amperes flowing into its first node."""
    resistors = [e for e in elements if e.model == WIRE_R]
    nodes = sorted({"vss", *(node for e in resistors for node in e.nodes)})
    g, fed = np.zeros((len(nodes), len(nodes))), np.zeros(len(nodes))
    for resistor in resistors:
        rows = list(map(nodes.index, resistor.nodes))
        g[np.ix_(rows, rows)] += np.array([[1, -1], [-1, 1]]) / resistor.params["value"]
    for element in (e for e in elements if e.name in loads):
        fed[nodes.index(element.nodes[0])] += loads[element.name]
    return dict(zip(nodes, [0, *np.linalg.solve(g[1:, 1:], fed[1:])], strict=True))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("drop_v", [MOST_DROP_V, MOST_DROP_V / 2])
def test_every_device_on_a_rail_keeps_its_drop(seed, drop_v):
    draw, nodes, elements, loads = random.Random(seed), ["vss"], [], {}
    for i in range(200):
        nodes.append(f"vss__r{i}")
        elements.append(wire(WIRE_R, nodes[-1], draw.choice(nodes[-8:-1]), draw.uniform(0.1, 5)))
        if seed % 2 and i % 20 == 19:
            elements.append(wire(WIRE_R, nodes[-1], draw.choice(nodes[:-1]), 20))
        if draw.random() < 0.3:
            elements.append(Element(f"load{i}", "load", (nodes[-1],)))
            loads[f"load{i}"] = draw.uniform(0, 1e-6)
    rest = drops(elements, loads)
    rail = Netlist("rail", ("vss",), tuple(elements))
    fewer = contracted(rail, rest, ["vss"], ["vss"], drop_v).elements
    found, was = drops(fewer, loads), {e.name: rest[e.nodes[0]] for e in elements}
    errors = [abs(found[e.nodes[0]] - was[e.name]) for e in fewer if e.name in loads]
    assert max(rest.values()) > 3 * MOST_DROP_V and len(found) < len(rest) / 3
    assert len(errors) == len(loads) and max(errors) <= drop_v


@pytest.mark.parametrize(("ohms", "left"), [(100, 0), (10_000, 1)])
def test_a_wire_that_drops_nothing_stays_if_it_is_slow(ohms, left):
    loads = (wire(WIRE_C, node, "vss", 1e-12) for node in ("a", "a__r1"))
    netlist = Netlist("slow", ("a",), (wire(WIRE_R, "a", "a__r1", ohms), *loads))
    found = contracted(netlist, dict.fromkeys(netlist.nets, 0.0), ["a"], ["vss"], MOST_DROP_V)
    assert sum(e.model == WIRE_R for e in found.elements) == left


def test_only_a_weak_coupling_between_stiff_nets_is_grounded():
    dut = ideal(
        "R vin behind 1e3",
        fet("diode", "nfet_01v8", "stiff stiff vss vss"),
        fet("off", "nfet_01v8", "floats vss vss vss"),
        "R vdd stiff 1e5",
        fet("load", "pfet_01v8", "out out vdd vdd"),
        fet("sink", "nfet_01v8", "out stiff vss vss"),
        *(f"C out {net} 5e-17" for net in ("behind", "floats", "stiff")),
    )
    op = Testbench(dut).op
    kept = sensitive_nets(dut, Rest(op.voltages, conductances(dut, op.devices)))
    assert kept == {"vin", "behind", "floats"}
    found = without_weak_couplings(dut.netlist, kept, "vss").elements
    couplings = {"-".join(e.nodes): e.params["value"] for e in found if e.model == WIRE_C}
    assert couplings == dict.fromkeys(("behind-out", "floats-out", "out-vss", "stiff-vss"), 5e-17)


def divider(length, **linear_at):
    size = {"w": 0.35, "l": length}
    top = Element("top", "res_xhigh_po", ("vin", "out", "vss"), size)
    foot = Element("foot", "res_xhigh_po", ("out", "vdd", "vss"), size)
    dut = ideal(top, foot, "C out vss 1e-11", vin=("input", 1.0))
    return Dut(dut.netlist, dut.pins, linear_at=linear_at)


@pytest.mark.parametrize("point", [Point(), Point(corner="hh", temperature_c=85), Point(seed=4)])
def test_a_long_resistor_has_one_value_and_keeps_its_current_and_noise(point):
    whole = Testbench(divider(80), point=point)
    fixed = Testbench(divider(80, vin=1.0, out=1.5, vdd=2.0, vss=0.0), point=point)
    assert any(d.formula for d in whole.devices) and not any(d.formula for d in fixed.devices)
    assert fixed.op.current_a == pytest.approx(whole.op.current_a, rel=1e-4)
    ours, theirs = (noise(tb).metrics["noise_v_rthz"].value for tb in (fixed, whole))
    assert ours == pytest.approx(theirs, rel=2e-3)


def test_a_short_resistor_keeps_its_formula():
    short = Testbench(divider(0.6, vin=1.0, out=1.5, vdd=2.0, vss=0.0))
    assert sum(bool(device.formula) for device in short.devices) == 2


@pytest.mark.parametrize("settings", [[], ["esd=true"]])
def test_the_register_is_tied_off_and_the_timers_are_not(settings):
    dut = Dut.of(flows.circuit_of(flows.load_design("lcn", ["standalone=true", *settings])))
    idle = idle_nets(dut)
    assert {"shift3", "trim_bias0", "trim_neutralisation_on"} <= idle
    assert not idle & {POWER_ON, SETTLING, "trim_corner_on", "bank3", "rising"}
    held = held_at_rest(dut, Testbench(dut).op.voltages)
    assert len(held.netlist.elements) < len(dut.netlist.elements) - 300
    for code in (1, 6):
        ours, theirs = (Testbench(each.trimmed(bias=code)).op.current_a for each in (held, dut))
        assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(
    ("key", "whole", "within", "beyond"),
    [
        ("gain_db", 40, 40.004, 40.006),
        ("noise_vrms", 2e-6, 2.009e-6, 2.012e-6),
        ("zin_ohm", 1e9, 1.005e9, 1.006e9),
        ("zin_ohm", 1e11, 1.014e11, 1.02e11),
        ("cmrr_db", 80, 80.8, 81),
        ("cmrr_db", 140, 160, 100),
        ("settle_s", 0.1, 0.104, 0.11),
        ("ripple_vpp", 8e-3, 8.13e-3, 8.15e-3),
        ("trim_code", 98, 98, 99),
        ("f_low_hz", 0, 0, None),
    ],
)
def test_a_figure_may_move_by_its_stated_error_and_no_more(key, whole, within, beyond):
    assert difference({key: within}, {key: whole}) == ""
    assert key in difference({key: beyond}, {key: whole})


def test_a_switched_input_may_move_by_fifty_picosiemens_and_is_in_doubt_near_none():
    whole = {"gin_s": 1e-9}
    assert difference({"gin_s": 1.05e-9}, whole, clocked=True) == ""
    assert difference({"gin_s": 1.05e-9}, whole) and difference({"gin_s": 1.06e-9}, whole, True)
    assert spare({"gin_s": 40e-12}, [], clocked=True) < 1 < spare(whole, [], clocked=True)
