"""A MOSFET's transconductance per ampere over current density, from the foundry's models."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pdk_cells.sky130.devices import FETS, FetName
from pdk_cells.sky130.traits import Polarity
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.operating_point import find
from verification.sim.points import NOMINAL
from verification.sim.testbench import Testbench

_WIDTH = 40.0


@dataclass(frozen=True)
class GmOverId:
    """gm/Id in 1/V at each current density, in amperes per square."""

    densities: tuple[float, ...]
    ratios: tuple[float, ...]

    def at(self, density: float) -> float:
        """gm/Id at any density."""
        return float(np.interp(np.log(density), np.log(self.densities), self.ratios))


@cache
def gm_over_id(model: FetName, l: float, temperature_c: float = 27) -> GmOverId:
    """Simulate diode-connected devices from deep weak inversion to strong."""
    densities = tuple(np.geomspace(1e-10, 3e-6, 19).tolist())
    circuit, n_type = Circuit("gm_over_id"), FETS[model].polarity is Polarity.N
    circuit.pin("vdd", Role.SUPPLY, 5.0 if FETS[model].thick_oxide else 1.8)
    circuit.pin("vss", Role.GROUND)
    rail = "vss" if n_type else "vdd"
    for i, density in enumerate(densities):
        circuit.pin(f"d{i}", Role.BIAS, (1 if n_type else -1) * density * _WIDTH / l)
        circuit.fet(f"m{i}", model, f"d{i}", f"d{i}", rail, rail, w=_WIDTH, l=l)
    circuit.capacitor("c", "vdd", "vss", 1e-13)
    bench = Testbench(Dut.of(circuit), Conditions(temperature_c=temperature_c), NOMINAL)
    devices = find(bench, check=False).devices
    found = [devices[f"m{i}"] for i in range(len(densities))]
    return GmOverId(densities, tuple(device["gm"] / device["id"] for device in found))
