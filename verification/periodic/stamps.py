"""Each device's conductances and capacitances along a simulated period."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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
#: The conductances of a MOSFET's channel, each with the terminal that it follows.
_CONTROLS = {"gm": _G, "gds": _D, "gmbs": _B}


def saved(devices: Sequence[DeckDevice], kind: str = "m") -> list[str]:
    """The parameters of one kind of device. `linearise` needs those of the MOSFETs."""
    return [f"@{d.name}[{key}]" for d in devices if d.kind == kind for key in SAVED[kind]]


def values_of(plot: Plot, device: DeckDevice) -> dict[str, np.ndarray]:
    """A device's saved parameters."""
    return {key: plot[f"@{device.name}[{key}]"].real for key in SAVED.get(device.kind, ())}


def _mosfet_terms() -> dict[str, np.ndarray]:
    """What one unit of each parameter adds to G + jC, where the drain is the higher end."""
    terms = {key: np.outer(_D - _S, by - _S) + 0j for key, by in _CONTROLS.items()}
    for row, on in zip("dgb", (_D, _G, _B), strict=True):
        for column, by in zip("dgs", (_D, _G, _S), strict=True):
            terms[f"c{row}{column}"] = 1j * np.outer(on - _S, by - _B)
    return terms


def _terms(kind: str, v: Mapping[str, np.ndarray]) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """G + jC between the terminals of MOSFETs or diodes, less their fixed capacitance.

    It is a sum of terms: each a parameter's name, its values, and a matrix that they multiply.
    """
    if kind == "d":
        yield from (("gd", v["gd"], _BRANCH + 0j), ("cd", v["cd"], 1j * _BRANCH))
        return
    # BSIM4 calls whichever end is higher the drain, in all but its junctions.
    swapped, order = v["vds"] < 0, [2, 1, 0, 3]
    for key, matrix in _mosfet_terms().items():
        yield key, v[key] * ~swapped, matrix
        yield key, v[key] * swapped, matrix[order][:, order]
    for end, unit in (("d", _D), ("s", _S)):
        junction = np.outer(unit - _B, unit - _B)
        yield f"gb{end}", v[f"gb{end}"], junction + 0j
        yield f"capb{end}", v[f"capb{end}"], 1j * junction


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
            terms = _terms("m", values_of(rest, copy))
            stamp = 1j * (stamp - sum(values[0] * matrix for _, values, matrix in terms)).imag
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
    fixed: Mapping[str, np.ndarray]
    #: The run that it was taken from, and that run's plot with the diodes' parameters.
    run: Run
    taken: Plot
    fets: Sequence[DeckDevice]

    @cached_property
    def plot(self) -> Plot:
        """The period on the system's own times, with the devices' parameters."""
        names, between = list(self.taken.vectors), _between(self.taken.x, self.system.times)
        values = between @ np.array([self.taken[name].real for name in names]).T
        vectors = dict(zip(names, values.T, strict=True))
        for fet in self.fets:
            bent = _as_exponentials(between, values_of(self.taken, fet))
            for key in (*_CONTROLS, "id"):
                vectors[f"@{fet.name}[{key}]"] *= bent
        return Plot(self.taken.name, vectors)

    def vector(self, shares: Mapping[str, float]) -> np.ndarray:
        """A weighted sum of nodes."""
        vector = np.zeros(len(self.index))
        for node, share in shares.items():
            vector[self.index[node]] += share
        return vector


def _between(known: np.ndarray, times: np.ndarray) -> csr_array:
    """The matrix that interpolates from the `known` times to others."""
    position, rows = np.interp(times, known, np.arange(len(known))), np.arange(len(times))
    before = np.minimum(position.astype(int), len(known) - 2)
    weights = np.concatenate([1 - (position - before), position - before])
    places = np.tile(rows, 2), np.concatenate([before, before + 1])
    return csr_array((weights, places), shape=(len(times), len(known)))


def _as_exponentials(between: csr_array, v: Mapping[str, np.ndarray]) -> np.ndarray:
    """A channel's conductance where its logarithm is interpolated, over that on a straight line.

    On a line, a switch that opens and one that closes within a step would both be half on.
    """
    siemens = sum(abs(v[key]) for key in _CONTROLS) + 1e-30
    return np.exp(between @ np.log(siemens)) / (between @ siemens)


def linearise(
    rig: Rig, run: Run, fixed: Mapping[str, np.ndarray], finer: int = 1, load_f: float | None = None
) -> Linearised:
    """The linear circuit about a run of one period, in which `saved` was saved.

    Its steps through the clock's edges are `finer` times shorter than the run's. `load_f` takes
    the place of the conditions' load.
    """
    plot, t = _with_diodes(rig, run.plot), run.plot.x
    times = graded(t, SHORTEST_STEP * rig.period, LONGEST_STEP * rig.period, finer)
    index = {node: i for i, node in enumerate((*rig.free, *rig.held))}
    size, between = len(index), _between(t, times)
    load_f = rig.tb.conditions.load_f if load_f is None else load_f
    loads = [1j * load_f * (node in rig.outputs) + 1e-3 / INSULATION_OHMS for node in rig.free]
    # The entries are sums of waveforms, the first of which is one throughout.
    places, amounts = [np.arange(len(loads)) * (size + 1)], [np.array(loads)]
    alike = defaultdict(list)
    for device in rig.devices:
        alike[device.kind, len(fixed[device.name])].append(device)
    own = {key: _places(devices, index) for key, devices in alike.items()}
    for key, devices in alike.items():
        places.append(own[key].ravel())
        amounts.append(np.ravel([fixed[device.name] for device in devices]))
    waves, columns = [np.ones((len(times), 1))], [np.zeros(sum(map(len, places)), int)]
    for key, devices in (item for item in alike.items() if item[0][0] in SAVED):
        each = [values_of(plot, device) for device in devices]
        v = {name: np.array([values[name] for values in each]).T for name in each[0]}
        bent = _as_exponentials(between, v) if key[0] == "m" else 1
        for name, values, matrix in _terms(key[0], v):
            used, first = np.flatnonzero(matrix), sum(wave.shape[1] for wave in waves)
            places.append(own[key][:, used].ravel())
            amounts.append(np.tile(matrix.flat[used], len(devices)))
            columns.append(np.repeat(first + np.arange(len(devices)), len(used)))
            waves.append((between @ values) * (bent if name in _CONTROLS else 1))
    where, rows = np.unique(np.concatenate(places), return_inverse=True)
    sums = csr_array((np.concatenate(amounts), (rows, np.concatenate(columns))))
    entries = (sums @ np.hstack(waves).T).T
    system = PeriodicSystem(times, len(rig.free), size, where, entries)
    return Linearised(system, index, fixed, run, plot, alike["m", 4])


def _places(devices: Sequence[DeckDevice], index: Mapping[str, int]) -> np.ndarray:
    """By device, where each entry of its stamp lies, counted along the matrix's rows."""
    rows = np.array([[index[node] for node in ports(device)] for device in devices])
    return (rows[:, :, None] * len(index) + rows[:, None, :]).reshape(len(devices), -1)
