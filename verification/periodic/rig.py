"""A clocked circuit on the bench, run for whole clock periods from a given state."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdk_cells.common.errors import InputError
from topologies.circuit import Role
from verification.sim.deck import Deck, conditioned
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot, SimulationError
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of

#: Extracted wires below this many ohms are shorted: they would swamp a pseudo-resistor in rounding.
SHORT_OHMS = 100.0
#: Poly this long changes by about 0.1% over the supply, and its formula costs as much as 5 MOSFETs.
LINEAR_OHMS = 1e5
#: So are the heads of a poly resistor that are less than this share of it.
_HEAD_SHARE = 1e-3
#: The longest time step, as a share of the clock period.
LONGEST_STEP = 1 / 32
#: ngspice is made to take a step this share of a period before each edge. After one that chance
#: puts just before it, the edge gets other steps, and injects tenths of a femtocoulomb less.
_RUN_UP = 1 / 24
#: Newton's tolerance is tight, since its error is charge that a floating node keeps: a third of an
#: electron in each period is a millivolt across a teraohm. The time step's tolerance is `trtol`
#: times `reltol` and `abstol`, so that gives it its usual one back.
OPTIONS: dict[str, float | str] = {
    "reltol": 1e-8,
    "abstol": 1e-17,
    "vntol": 1e-9,
    "chgtol": 1e-14,
    "trtol": 1e6,
}


@dataclass(frozen=True)
class Run:
    """The waveforms of a whole number of clock periods."""

    plot: Plot
    period: float

    def averages(self, values: np.ndarray) -> np.ndarray:
        """A waveform's mean over each period, which holds nothing of the clock's harmonics."""
        t = np.union1d(self.plot.x, self._boundaries)
        values = np.interp(t, self.plot.x, values)
        area = np.concatenate([[0], np.cumsum(np.diff(t) * (values[1:] + values[:-1]) / 2)])
        return np.diff(np.interp(self._boundaries, t, area)) / self.period

    def strobe(self, values: np.ndarray) -> np.ndarray:
        """A waveform's value at the start of each period, and at the end of the last."""
        return np.interp(self._boundaries, self.plot.x, values)

    def end(self, nodes: Sequence[str]) -> dict[str, float]:
        """Where some nodes are at the end."""
        return {node: float(self.plot[node][-1]) for node in nodes}

    @property
    def _boundaries(self) -> np.ndarray:
        return np.arange(round(self.plot.x[-1] / self.period) + 1) * self.period


class Rig:
    """Builds and runs clocked decks. Ask for it as `tb.shared(Rig)`.

    A period starts in the middle of the clock's high half, far from any edge. Static logic is
    tied to the rails at which it rests, unless the circuit is wanted `whole`.
    """

    def __init__(self, tb: Testbench, *, whole: bool = False) -> None:
        self.tb, dut = tb, tb.dut
        rates = {pin.value or 0 for pin in dut.pins if pin.role == Role.CLOCK}
        if len(rates) != 1 or min(rates) <= 0:
            raise InputError(
                f"{dut.netlist.name}: the periodic benches need a pin of role clock, and all "
                "such pins at one frequency above zero"
            )
        if not dut.inputs or not dut.outputs:
            raise InputError(f"{dut.netlist.name} needs a pin of role input and one of role output")
        if tb.conditions.open_loop or tb.electrode:
            raise InputError("the periodic benches take a closed loop, driven with no electrode")
        self.period = 1 / rates.pop()
        self.held = list(dict.fromkeys(("0", *(dut.node(pin.name) for pin in tb.held))))
        tied = {} if whole else _tied(tb)
        #: The nodes that short wires have joined to another, or logic to a rail, with that one.
        self.joined = _joined(tb) | _along_rails(tb) | tied
        idle = {*self.held, *tied, *(net.lower() for net in dut.named(Role.GROUND))}
        live = (
            device
            for device in tb.devices
            if tied.keys().isdisjoint(device.nodes) or not idle >= {*map(net_of, device.nodes)}
        )
        moved = (device.moved(device.name, self.joined) for device in live)
        self.devices = [_linear(device) for device in moved if len(set(device.nodes)) > 1]
        self._conditioned = [conditioned(device, resistive=False) for device in self.devices]
        touched = dict.fromkeys(node for device in self.devices for node in device.nodes)
        #: The nodes that no source holds, whose voltages are the circuit's state.
        self.free = [node for node in tb.free_nodes if node in touched]
        self.inputs = [dut.node(net) for net in dut.inputs]
        self.outputs = [dut.node(net) for net in dut.outputs]
        self.supplies = [dut.node(net) for net in dut.named(Role.SUPPLY, Role.REFERENCE)]

    def deck(
        self,
        name: str,
        start: Mapping[str, float],
        *,
        signal: str = "dc 0",
        common: str = "dc 0",
        drive: Mapping[str, str] | None = None,
        stopped: bool = False,
    ) -> Deck:
        """A deck that starts at these node voltages, with the clock running or `stopped` high."""
        tb = self.tb
        drive = {**({} if stopped else self.clocks()), **(drive or {})}
        deck = tb.deck(name, signal=signal, common=common, drive=drive, transient=True, nodesets={})
        leaks = [d for d in deck.devices if not d.element and d.nodes[0] in self.free]
        deck.devices = self._conditioned + leaks
        deck.options |= OPTIONS
        if not stopped:
            half = self.period / 2
            times = (half / 2 - _RUN_UP * self.period, half, half, half, 4 * half)
            marks = f"dc 0 pulse(0 0 {' '.join(f'{time:.12g}' for time in times)})"
            deck.circuit.V("tb_run_up", "tb_run_up", 0, marks)
        # A capacitor integrates each current with the circuit's own formula, spikes included.
        for node in (*self.inputs, *self.supplies):
            deck.circuit.CCCS(f"tb_charge_{node}", charge(node), 0, f"v{node}", 1)
            deck.circuit.C(f"tb_charge_{node}", charge(node), 0, METER_FARADS)
        meters = dict.fromkeys(map(charge, (*self.inputs, *self.supplies)), 0.0)
        known = {node: start[node] for node in self.free if node in start} | meters
        lines = (f".ic v({node})={volts:.15g}" for node, volts in known.items())
        deck.circuit.raw_spice += "\n".join(lines) + "\n"
        return deck

    def clocks(self, low_periods: int = 0) -> dict[str, str]:
        """The source on each clock pin. It starts high, or else stays low for some periods."""
        period, high, edge = self.period, self.tb.supply_v, min(20e-9, self.period / 200)
        first, levels = (low_periods - 0.25, (0, high)) if low_periods else (0.25, (high, 0))
        times = (first * period - edge / 2, edge, edge, period / 2 - edge, period)
        pulse = (
            f"dc {levels[0]:g} pulse({' '.join(f'{value:.12g}' for value in (*levels, *times))})"
        )
        return dict.fromkeys(self.tb.dut.named(Role.CLOCK), pulse)

    def run(self, deck: Deck, periods: int, longest_step: float = LONGEST_STEP) -> Run:
        """Run a deck for some periods."""
        step, end = self.period * longest_step, self.period * periods
        (plot,) = self.tb.run(deck, f"tran {step:.12g} {end:.12g} 0 {step:.12g}")
        if plot.x[-1] < end * (1 - 1e-9):
            raise SimulationError(f"ngspice stopped {deck.name} at {plot.x[-1]:.3g} s")
        return Run(plot, self.period)

    def amperes(self, run: Run, node: str) -> np.ndarray:
        """The mean current into an input or supply pin over each period."""
        return np.diff(run.strobe(run.plot[charge(node)])) * METER_FARADS / self.period

    def input_amperes(self, run: Run) -> np.ndarray:
        """The mean input current over each period; for two inputs, the differential one."""
        first, *other = (self.amperes(run, node) for node in self.inputs)
        return (first - other[0]) / 2 if other else first


METER_FARADS = 1e-9


def charge(node: str) -> str:
    """The node whose voltage counts the charge that has gone into a pin."""
    return f"tb_charge_{node}"


def _linear(device: DeckDevice) -> DeckDevice:
    """A long poly resistor without its formula, and as silent in the models' noise as with it."""
    if device.formula and device.params.get("r", 0) > LINEAR_OHMS:
        return replace(device, formula="", params={**device.params, "noisy": 0})
    return device


def _along_rails(tb: Testbench) -> dict[str, str]:
    """A circuit with logic has hundreds of nodes at its taps, which would only slow it."""
    dut, rails = tb.dut, tb.dut.named(Role.SUPPLY, Role.GROUND) if tb.dut.logic else []
    return {node: dut.node(net_of(net)) for net, node in dut.nodes.items() if net_of(net) in rails}


def _tied(tb: Testbench) -> dict[str, str]:
    """The rail of each logic net, and of each node that only joins channels which lead to those."""
    dut, supply = tb.dut, tb.dut.node(tb.dut.named(Role.SUPPLY, Role.GROUND)[0])
    high = {net for net in dut.logic if dut.expected.get(net, 0) > dut.supply_v / 2}
    tied = {dut.nodes[n]: supply if n in high else "0" for n in dut.logic if n in dut.nodes}
    rails = {supply, "0", *(net.lower() for net in dut.named(Role.GROUND))}
    beside, used = defaultdict(set), set()
    for device in (part for part in tb.devices if part.kind != "c" or "value" not in part.params):
        a, b = (net_of(node) for node in device.nodes[:3:2]) if device.kind == "m" else "00"
        beside[a].add(b)
        beside[b].add(a)
        used |= {*device.nodes[1::2]} if device.kind == "m" else {*device.nodes}
    inner = beside.keys() - used - tied.keys() - rails
    for first in sorted(inner):
        chain, ends = {first}, set[str]()
        while more := {node for link in chain for node in beside[link]} - chain - ends:
            chain, ends = chain | (more & inner), ends | (more - inner)
        if (logic := sorted(ends - rails)) and tied.keys() >= {*logic}:
            tied[first] = tied[logic[0]]
    return tied


def _joined(tb: Testbench) -> dict[str, str]:
    named = {"0", *(tb.dut.node(pin.name) for pin in tb.dut.pins)}
    parent: dict[str, str] = {}

    def root(node: str) -> str:
        while node in parent:
            node = parent[node]
        return node

    resistors = [device for device in tb.devices if device.kind == "r"]
    bodies = {
        resistor.element: resistor.params["r"]
        for resistor in resistors
        if resistor.formula and "r" in resistor.params
    }
    for device in resistors:
        head = device.params.get("r", np.inf) < _HEAD_SHARE * bodies.get(device.element, 0)
        if head or device.params.get("value", np.inf) < SHORT_OHMS:
            ends: Sequence[str] = sorted(
                map(root, device.nodes), key=lambda n: (n not in named, n not in tb.guess, len(n))
            )
            if ends[0] != ends[1] and ends[1] not in named:
                parent[ends[1]] = ends[0]
    return {node: root(node) for node in parent}
