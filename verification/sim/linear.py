"""The circuit's small-signal matrices, for poles and return ratios.

ngspice's pole-zero analysis does not converge over fifteen decades. So ngspice gives each device's
admittances, alone at its operating point, and the eigenvalues are found here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from topologies.conditions import Electrode
from verification.sim.deck import new_circuit
from verification.sim.models import Device
from verification.sim.testbench import INSULATION_OHMS, Testbench

#: Poles are sought within two decades of each of these, rad/s.
_SHIFTS = (1e-4, 1.0, 1e4, 1e8)
_OMEGA = 2 * math.pi * 1e3
_BRANCH = np.array([[1.0, -1.0], [-1.0, 1.0]])


@dataclass(frozen=True)
class Linear:
    """(G + sC) v = i over every node, and each device's own part of G + jC."""

    index: dict[str, int]
    g: np.ndarray
    c: np.ndarray
    #: The nodes that no source holds, and the inputs.
    free: list[int]
    inputs: list[int]
    stamps: list[tuple[Device, np.ndarray]]

    def poles(self, electrode: Electrode | None = None) -> np.ndarray:
        """The natural frequencies in rad/s, with the inputs held or else behind an electrode."""
        keep = [node for node in self.free if node not in self.inputs]
        y = self.g + 1j * self.c
        if electrode:
            keep += self.inputs
            y = np.pad(y, (0, len(self.inputs)))
            for inner, pin in enumerate(self.inputs, len(self.g)):
                if electrode.farads:
                    across = 1 / (electrode.parallel_ohm or INSULATION_OHMS) + 1j * electrode.farads
                    y[np.ix_([inner, pin], [inner, pin])] += across * _BRANCH
                    keep.append(inner)
                near = inner if electrode.farads else pin
                y[near, near] += 1 / electrode.series_ohm
        y = y[np.ix_(keep, keep)]
        found = []
        for shift in _SHIFTS:
            matrix = y.real + shift * y.imag
            scale = 1 / np.abs(matrix).max(axis=1, keepdims=True, initial=1e-300)
            inverse = np.linalg.eigvals(np.linalg.solve(matrix * scale, y.imag * scale))
            s = shift - 1 / inverse[np.abs(inverse) * shift > 1e-3]
            found.append(s[(np.abs(s) >= shift / 100) & (np.abs(s) < shift * 100)])
        return np.concatenate(found)

    def solve(
        self, hertz: Sequence[float], currents: np.ndarray, removed: np.ndarray | float = 0
    ) -> np.ndarray:
        """Every node's voltage at each frequency, for currents into nodes and G less `removed`."""
        block = np.ix_(self.free, self.free)
        g, c = (self.g - removed)[block], self.c[block]
        volts = np.zeros((len(hertz), len(self.g)), complex)
        for row, f in zip(volts, hertz, strict=True):
            row[self.free] = np.linalg.solve(g + 2j * math.pi * f * c, currents[self.free])
        return volts


def linearise(tb: Testbench) -> Linear:
    """The matrices at the operating point. Ask for them as `tb.shared(linearise)`."""
    bench = tb.deck("admittances")
    index = {node: i for i, node in enumerate(dict.fromkeys(("0", *tb.dut.nodes.values())))}
    stamps: list[tuple[Device, np.ndarray]] = []
    asked = []
    for device in bench.devices:
        for node in device.touches:
            index.setdefault(node, len(index))
        value = device.params.get("value")
        if device.kind == "g":
            stamps.append((device, np.pad(_BRANCH * (value or 0), ((0, 2), (2, 0)))))
        elif value is not None:
            stamps.append((device, _BRANCH * (1j * value if device.kind == "c" else 1 / value)))
        elif len(device.touches) > 1:
            asked.append(device)
    if asked:
        ports = max(len(device.touches) for device in asked)
        bench.circuit, bench.devices = new_circuit("Each device alone at its operating point"), []
        bench.nodesets, bench.at_rest = {}, False
        for port in range(ports):
            bench.circuit.V(f"port{port}", f"port{port}", 0, "dc 0 ac 0")
        for i, device in enumerate(asked):
            own = {node: f"t{i}_{port}" for port, node in enumerate(device.touches)}
            bench.devices.append(device.moved(device.name, own))
            for port, (node, name) in enumerate(own.items()):
                volts = {"dc": tb.op.nodes[node]}
                bench.devices.append(Device(f"v{name}", (name, f"port{port}"), "", params=volts))
        commands = []
        for port in range(ports):
            source = f"alter @vport{port}[acmag]"
            commands += [f"{source}=1", "ac lin 1 1000 1000", f"{source}=0"]
        plots = tb.run(bench, *commands)
        for i, device in enumerate(asked):
            count = range(len(device.touches))
            y = -np.array([[plots[k][f"i(vt{i}_{j})"][0] for k in count] for j in count])
            stamps.append((device, y.real + 1j * y.imag / _OMEGA))
    total = np.zeros((len(index), len(index)), complex)
    for device, stamp in stamps:
        nodes = device.nodes if "value" in device.params else device.touches
        rows = [index[node] for node in nodes]
        np.add.at(total, np.ix_(rows, rows), stamp)
    for net in tb.dut.outputs:
        output = index[tb.dut.node(net)]
        total[output, output] += 1j * tb.conditions.load_f
    inputs = [index[tb.dut.node(net)] for net in tb.dut.inputs]
    free = [index[node] for node in tb.free_nodes]
    return Linear(index, total.real, total.imag, free, inputs, stamps)
