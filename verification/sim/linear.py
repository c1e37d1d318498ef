"""The circuit's small-signal matrices, for poles and return ratios.

ngspice's pole-zero analysis does not converge over fifteen decades. So ngspice gives each device's
admittances, alone at its operating point, and the eigenvalues are found here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig

from topologies.circuit import Role
from topologies.electrodes import INSULATION_OHMS, Electrode
from verification.sim.deck import new_circuit
from verification.sim.models import DeckDevice
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of

#: Poles are sought within two decades of each of these, rad/s.
_SHIFTS = (1e-4, 1.0, 1e4, 1e8)
#: So slow that a series resistance lends a device's capacitance no conductance that could matter.
_HERTZ = 1e-3
_OMEGA = 2 * math.pi * _HERTZ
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
    stamps: list[tuple[DeckDevice, np.ndarray]]

    def poles(self, electrode: Electrode | None = None) -> np.ndarray:
        """The natural frequencies in rad/s, with the inputs held or else behind an electrode."""
        y, keep, _ = self._behind(electrode)
        y, found = y[np.ix_(keep, keep)], []
        for shift in _SHIFTS:
            inverse = np.linalg.eigvals(_shifted(y, shift, y.imag))
            s = shift - 1 / inverse[np.abs(inverse) * shift > 1e-3]
            found.append(s[(np.abs(s) >= shift / 100) & (np.abs(s) < shift * 100)])
        return np.concatenate(found)

    def modes(
        self, drive: np.ndarray, read: np.ndarray, electrode: Electrode | None, fastest: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The poles below `fastest` rad/s, and the size that a unit step starts each one with.

        `drive` is the step on each input's source, and `read` the output as a sum of nodes.
        """
        y, keep, sources = self._behind(electrode)
        read = np.pad(read, (0, len(y) - len(read)))[keep]
        y, fed = y[np.ix_(keep, keep)], (sources @ drive)[keep]
        poles, sizes = [np.zeros(0)], [np.zeros(0)]
        for shift in (shift for shift in _SHIFTS if shift / 100 < fastest):
            solved = _shifted(y, shift, np.column_stack([y.imag, fed.real, fed.imag]))

            def wanted(inverse: np.ndarray, shift: float = shift) -> np.ndarray:
                s = np.abs(shift - 1 / np.where(inverse == 0, 1e-300, inverse))
                return (s >= shift / 100) & (s < min(shift * 100, fastest))

            inverse, shares = modal(solved[:, :-2], wanted, read, solved[:, -2:])
            poles.append(s := shift - 1 / inverse)
            sizes.append((shares[:, 0] + s * shares[:, 1]) / inverse / s)
        return np.concatenate(poles), np.concatenate(sizes)

    def transimpedance(
        self, hertz: float, read: np.ndarray, electrode: Electrode | None = None
    ) -> np.ndarray:
        """For each row of `read`, a sum of nodes: its volts for an ampere into each node."""
        s, keep = 2j * math.pi * hertz, [node for node in self.free if node not in self.inputs]
        y = self.g + s * self.c
        if electrode:
            keep += self.inputs
            y[self.inputs, self.inputs] += 1 / electrode.ohms(s)
        ohms = np.zeros(read.shape, complex)
        ohms[:, keep] = np.linalg.solve(y[np.ix_(keep, keep)].T, read[:, keep].T).T
        return ohms

    def seen_from(self, rows: Sequence[int], hertz: float) -> np.ndarray:
        """The admittance matrix of some nodes, with every other free node left to follow them."""
        y, rest = self.g + 2j * math.pi * hertz * self.c, [n for n in self.free if n not in rows]
        follow = np.linalg.solve(y[np.ix_(rest, rest)], y[np.ix_(rest, rows)])
        return y[np.ix_(rows, rows)] - y[np.ix_(rows, rest)] @ follow

    def admittance_slopes(self, hertz: float) -> Callable[[str, str], complex]:
        """How the input's admittance changes for a farad between two nodes, by the adjoint."""
        s, keep = 2j * math.pi * hertz, [node for node in self.free if node not in self.inputs]
        y, both = self.g + s * self.c, np.zeros((2, len(self.g)), complex)
        both[:, self.inputs] = [0.5, -0.5] if len(self.inputs) == 2 else [1.0]
        for volts, matrix in zip(both, (y, y.T), strict=True):
            volts[keep] = np.linalg.solve(matrix[np.ix_(keep, keep)], -(matrix @ volts)[keep])
        return lambda a, b: s * np.prod(both[:, self.index[a]] - both[:, self.index[b]])

    def vector(self, shares: Mapping[str, float]) -> np.ndarray:
        """A weighted sum of nodes."""
        vector = np.zeros(len(self.g))
        for node, share in shares.items():
            vector[self.index[node]] += share
        return vector

    def _behind(self, electrode: Electrode | None) -> tuple[np.ndarray, list[int], np.ndarray]:
        """G + jC with any contacts, its free nodes, and what each input's source feeds in."""
        keep = [node for node in self.free if node not in self.inputs]
        y = self.g + 1j * self.c
        if not electrode:
            return y, keep, -y[:, self.inputs]
        (farads, pairs), first = electrode.double_layer(), len(y)
        each = 1 + len(pairs) if electrode.farads else 0
        y = np.pad(y, (0, each * len(self.inputs)))
        keep += [*self.inputs, *range(first, len(y))]
        sources = np.zeros((len(y), len(self.inputs)), complex)

        def join(a: int, b: int, admittance: complex) -> None:
            y[np.ix_([a, b], [a, b])] += admittance * _BRANCH

        for side, pin in enumerate(self.inputs):
            inner = first + side * each if electrode.farads else pin
            if electrode.farads:
                join(inner, pin, 1 / (electrode.parallel_ohm or INSULATION_OHMS) + 1j * farads)
            for middle, (ohms, own) in enumerate(pairs, inner + 1):
                join(inner, middle, 1 / ohms)
                join(middle, pin, 1j * own)
            y[inner, inner] += 1 / electrode.series_ohm
            sources[inner, side] = 1 / electrode.series_ohm
        return y, keep, sources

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


def _shifted(y: np.ndarray, shift: float, right: np.ndarray) -> np.ndarray:
    """(G + shift C)⁻¹ times a matrix, with the rows brought to one size first."""
    matrix = y.real + shift * y.imag
    scale = 1 / np.abs(matrix).max(axis=1, keepdims=True, initial=1e-300)
    return np.linalg.solve(matrix * scale, right * scale)


def modal(
    matrix: np.ndarray,
    wanted: Callable[[np.ndarray], np.ndarray],
    read: np.ndarray,
    fed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The `wanted` eigenvalues, and how much of each column of `fed` each one passes to `read`."""
    values, left, right = eig(matrix, left=True)
    chosen = wanted(values)
    left, right = left[:, chosen].conj().T, right[:, chosen]
    return values[chosen], (read @ right)[:, None] * np.linalg.solve(left @ right, left @ fed)


def linearise(tb: Testbench) -> Linear:
    """The matrices at the operating point. Ask for them as `tb.shared(linearise)`."""
    bench = tb.deck("admittances")
    index = {node: i for i, node in enumerate(dict.fromkeys(("0", *tb.dut.nodes.values())))}
    stamps: list[tuple[DeckDevice, np.ndarray]] = []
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
                bench.devices.append(
                    DeckDevice(f"v{name}", (name, f"port{port}"), "", params=volts)
                )
        commands = []
        for port in range(ports):
            source = f"alter @vport{port}[acmag]"
            commands += [f"{source}=1", f"ac lin 1 {_HERTZ} {_HERTZ}", f"{source}=0"]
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
    # Static logic, and the supply wires to it, would only make the matrices several times larger.
    rails = tb.dut.named(Role.SUPPLY, Role.GROUND) if tb.dut.logic else []
    still = {*(tb.dut.nodes.get(net) for net in tb.dut.logic), *map(str.lower, rails)}
    free = [index[node] for node in tb.free_nodes if net_of(node) not in still]
    return Linear(index, total.real, total.imag, free, inputs, stamps)
