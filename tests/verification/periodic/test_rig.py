"""The devices and the time steps of a clocked deck."""

import numpy as np
from pytest import approx

import flows
from tests.verification.periodic.clocked import switched_capacitor
from verification.periodic.rig import LINEAR_OHMS, Rig
from verification.periodic.steady import steady
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise


def test_every_edge_has_the_same_run_up_whatever_came_before():
    rest = switched_capacitor(0.2e-12).shared(steady)
    period, edge = rest.rig.period, 20e-9
    # A corner in the signal shifts all the steps that follow it.
    for shift in np.linspace(0.01, 0.05, 5):
        deck = rest.rig.deck("steps", rest.start, signal=f"dc 0 pwl(0 0 {shift * period} 1e-3)")
        t = rest.rig.run(deck, 2).plot.x
        for begins in (np.arange(4) / 2 + 0.25) * period - edge / 2:
            before = t[t < begins - 1e-12]
            assert np.min(abs(before - (begins + edge / 2 - period / 24))) < 1e-11
            assert begins - before[-1] > 2 * edge


def test_switches_that_change_over_within_a_step_are_not_both_on():
    """On straight lines between ngspice's points, the input conductance came out tenfold."""
    design = flows.load_design("chopper", ["delay_um=0.5"])
    dut, benches = Dut.of(flows.circuit_of(design)), ["response", "step"]
    (found,) = characterise(dut, design.conditions, [Point(corner="ff")], benches=benches)
    assert found.values["gin_s"] == approx(1 / found.values["zin_step_ohm"], rel=0.05)


def test_a_poly_resistor_is_silent_in_the_models_noise_though_it_has_lost_its_formula():
    design = flows.load_design("chopper")
    rig = Rig(Testbench(Dut.of(flows.circuit_of(design)), design.conditions))
    long = [d for d in rig.devices if d.kind == "r" and d.params.get("r", 0) > LINEAR_OHMS]
    assert long and all(device.is_silent and not device.formula for device in long)
