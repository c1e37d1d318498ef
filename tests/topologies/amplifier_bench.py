"""Schematic simulation of a preset with some parameters changed."""

from verification.sim.dut import Dut
from verification.sim.points import NOMINAL
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise


def on_bench(preset, conditions=None, **changes):
    circuit = preset.build(preset.params.replace(**changes))
    return Testbench(Dut.of(circuit), preset.conditions.replace(**(conditions or {})))


def simulated(preset, benches, points=(NOMINAL,), **changes):
    circuit = preset.build(preset.params.replace(**changes))
    return characterise(Dut.of(circuit), preset.conditions, list(points), benches=list(benches))
