"""Each device's conductances and capacitances along a simulated period."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pdk_cells.common.errors import InputError
from verification.periodic.rig import Rig, Run
from verification.periodic.system import PeriodicSystem, graded
from verification.sim.deck import Deck, conditioned, new_circuit
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot
from verification.sim.testbench import INSULATION_OHMS, Testbench

_CHARGES = tuple(f"c{row}{column}" for row in "dgb" for column in "dgs")
#: What is known of a device at every time step, by its kind.
SAVED = {
    "m": (
        "vds",
        "id",
        "gm",
        "gds",
        "gmbs",
        "gbd",
        "gbs",
        "ibd",
        "ibs",
        "capbd",
        "capbs",
        *_CHARGES,
    ),
    "d": ("id", "gd", "cd"),
}
#: The shortest and longest step of the linear analysis, as shares of the period.
SHORTEST_STEP, LONGEST_STEP = 1e-5, 1 / 100
_BRANCH = np.array([[1.0, -1.0], [-1.0, 1.0]])
_HERTZ = 1e6
_D, _G, _S, _B = np.eye(4)


def saved(devices: Sequence[DeckDevice], kind: str = "m") -> list[str]:
    """The parameters of one kind of device. `linearise` needs those of the MOSFETs."""
    return [f"@{d.name}[{key}]" for d in devices if d.kind == kind for key in SAVED[kind]]


def values_of(plot: Plot, device: DeckDevice) -> dict[str, np.ndarray]:
    """A device's saved parameters."""
    return {key: plot[f"@{device.name}[{key}]"].real for key in SAVED.get(device.kind, ())}


def varying(device: DeckDevice, v: Mapping[str, np.ndarray]) -> np.ndarray:
    """G + jC between a MOSFET's or diode's terminals at each time, less its fixed capacitance."""
    if device.kind == "d":
        return np.multiply.outer(v["gd"] + 1j * v["cd"], _BRANCH)
    times = np.multiply.outer
    channel = times(v["gm"], _G - _S) + times(v["gds"], _D - _S) + times(v["gmbs"], _B - _S)
    stamp = (_D - _S)[:, None] * channel[:, None, :] + 0j
    for row, on in zip("dgb", (_D, _G, _B), strict=True):
        for column, by in zip("dgs", (_D, _G, _S), strict=True):
            stamp += times(1j * v[f"c{row}{column}"], np.outer(on - _S, by - _B))
    # BSIM4 calls whichever end is higher the drain, in all but its junctions.
    swapped = [2, 1, 0, 3]
    stamp = np.where(v["vds"][:, None, None] < 0, stamp[:, swapped][:, :, swapped], stamp)
    for end, unit in (("d", _D), ("s", _S)):
        stamp += times(v[f"gb{end}"] + 1j * v[f"capb{end}"], np.outer(unit - _B, unit - _B))
    return stamp


def ports(device: DeckDevice) -> tuple[str, ...]:
    """The nodes of a device's stamp: its terminals, then any others that its formula reads."""
    return (*device.nodes, *(node for node in device.touches if node not in device.nodes))


def alone(rig: Rig, name: str, biased: Sequence[tuple[DeckDevice, Sequence[float]]]) -> Deck:
    """A deck of separate devices, the i-th named `<kind>_<i>`, each port on its own source.

    Source `vt<i>_<port>` stands on the source `vport<port>`, which all devices share.
    """
    deck = rig.tb.deck(name, nodesets={})
    deck.circuit, deck.devices = new_circuit("Each device alone at its bias"), []
    for port in range(max(len(volts) for _, volts in biased)):
        deck.circuit.V(f"port{port}", f"port{port}", 0, "dc 0 ac 0")
    for i, (device, volts) in enumerate(biased):
        own = [f"t{i}_{port}" for port in range(len(volts))]
        moved = device.moved(f"{device.kind}_{i}", dict(zip(ports(device), own, strict=True)))
        deck.devices.append(replace(moved, nodes=tuple(own[: len(device.nodes)])))
        for port, node in enumerate(own):
            deck.devices.append(
                DeckDevice(f"v{node}", (node, f"port{port}"), "", "", {"dc": volts[port]})
            )
    return deck


def fixed_stamps(rig: Rig, volts: Mapping[str, float]) -> dict[str, np.ndarray]:
    """By device, the part of G + jC that does not move with the clock.

    That is all of a resistor or capacitor. A MOSFET's overlap and fringe capacitance is among no
    saved parameters, so it is what an AC analysis of the device has beyond them.
    """
    stamps: dict[str, np.ndarray] = {}
    kinds: dict[str, list[DeckDevice]] = {}
    for device in rig.devices:
        value = device.params.get("value")
        if device.kind not in "mdrcgb":
            raise InputError(
                f"{device.element}: the periodic analysis has no model for this device"
            )
        if device.kind == "g":
            stamps[device.name] = np.pad(_BRANCH * (value or 0), ((0, 2), (2, 0)))
        elif value is not None:
            stamps[device.name] = _BRANCH * (1j * value if device.kind == "c" else 1 / value)
        elif device.kind == "d":
            stamps[device.name] = np.zeros((2, 2))
        else:
            sizes = {key: value for key, value in device.params.items() if key != "delvto"}
            kinds.setdefault(f"{device.model} {sizes} {device.formula}", []).append(device)
    if not kinds:
        return stamps
    firsts = [conditioned(devices[0], resistive=False) for devices in kinds.values()]
    deck = alone(rig, "fixed_admittances", [(d, [volts[n] for n in ports(d)]) for d in firsts])
    copies = [device for device in deck.devices if device.kind != "v"]
    deck.saved = ["all", *saved(copies)]
    commands = ["op"]
    for port in range(max(len(ports(device)) for device in firsts)):
        source = f"alter @vport{port}[acmag]"
        commands += [f"{source}=1", f"ac lin 1 {_HERTZ} {_HERTZ}", f"{source}=0"]
    rest, *driven = rig.tb.run(deck, *commands)
    for i, (copy, devices) in enumerate(zip(copies, kinds.values(), strict=True)):
        count = range(len(ports(devices[0])))
        y = -np.array([[driven[k][f"i(vt{i}_{j})"][0] for k in count] for j in count])
        stamp = y.real + 1j * y.imag / (2 * math.pi * _HERTZ)
        if copy.kind == "m":
            stamp = 1j * (stamp - varying(copy, values_of(rest, copy))[0]).imag
        stamps |= {device.name: stamp for device in devices}
    return stamps


def _diode_curves(tb: Testbench) -> Plot:
    """Every diode's parameters against its voltage.

    In a transient run ngspice adds a diode's charging current to what it saves of it.
    """
    rig = tb.shared(Rig)
    deck = tb.deck("diode_curves", nodesets={})
    deck.circuit = new_circuit("Each diode alone")
    deck.circuit.V("anode", "anode", 0, 0)
    deck.devices = [replace(d, nodes=("anode", "0")) for d in rig.devices if d.kind == "d"]
    deck.saved = saved(deck.devices, "d")
    return tb.run(deck, f"dc vanode {-tb.supply_v - 1:g} 0.9 0.005")[0]


def _with_diodes(rig: Rig, plot: Plot) -> Plot:
    vectors = dict(plot.vectors)
    for diode in (device for device in rig.devices if device.kind == "d"):
        curves, volts = rig.tb.shared(_diode_curves), plot[diode.nodes[0]] - plot[diode.nodes[1]]
        vectors |= {key: np.interp(volts, curves.x, curves[key]) for key in saved([diode], "d")}
    return Plot(plot.name, vectors)


@dataclass(frozen=True)
class Linearised:
    """The small-signal circuit about a simulated period."""

    system: PeriodicSystem
    #: The row of each node.
    index: Mapping[str, int]
    #: The period, on the system's own times, with the devices' parameters.
    plot: Plot
    fixed: Mapping[str, np.ndarray]
    #: The run that it was taken from.
    run: Run

    def vector(self, shares: Mapping[str, float]) -> np.ndarray:
        """A weighted sum of nodes."""
        vector = np.zeros(len(self.index))
        for node, share in shares.items():
            vector[self.index[node]] += share
        return vector


def linearise(
    rig: Rig, run: Run, fixed: Mapping[str, np.ndarray], finer: int = 1, load_f: float | None = None
) -> Linearised:
    """The linear circuit about a run of one period, in which `saved` was saved.

    Its steps through the clock's edges are `finer` times shorter than the run's. `load_f` takes
    the place of the conditions' load.
    """
    plot, t = _with_diodes(rig, run.plot), run.plot.x
    times = graded(t, SHORTEST_STEP * rig.period, LONGEST_STEP * rig.period, finer)
    vectors = {name: np.interp(times, t, y.real) for name, y in plot.vectors.items()}
    index = {node: i for i, node in enumerate((*rig.free, *rig.held))}
    size = len(index)
    constant = np.zeros((size, size), complex)
    places, entries = [], []
    for device in rig.devices:
        rows = np.array([index[node] for node in ports(device)])
        np.add.at(constant, np.ix_(rows, rows), fixed[device.name])
        if device.kind in SAVED:
            places.append((rows[:, None] * size + rows).ravel())
            entries.append(varying(device, values_of(plot, device)).reshape(len(t), -1))
    load_f = rig.tb.conditions.load_f if load_f is None else load_f
    for node in rig.free:
        load = load_f * (node in rig.outputs)
        constant[index[node], index[node]] += 1j * load + 1e-3 / INSULATION_OHMS
    where, back = np.unique(np.concatenate([[0], *places]).astype(int), return_inverse=True)
    gather = csr_array((np.ones(len(back)), (back, np.arange(len(back)))))
    moving = (gather @ np.hstack([np.zeros((len(t), 1)), *entries]).T).T
    position = np.interp(times, t, np.arange(len(t)))

    def matrices(k: int) -> tuple[np.ndarray, np.ndarray]:
        before = min(int(position[k]), len(t) - 2)
        share = position[k] - before
        both = constant.copy()
        both.flat[where] += (1 - share) * moving[before] + share * moving[before + 1]
        return both.real.copy(), both.imag.copy()

    system = PeriodicSystem(times, len(rig.free), matrices)
    return Linearised(system, index, Plot(plot.name, vectors), fixed, run)
