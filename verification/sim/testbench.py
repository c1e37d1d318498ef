"""A circuit on the bench at one point: powered, biased, driven and loaded by its pins' roles."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from pdk_cells.common.errors import InputError
from topologies.circuit import Pin, Role
from topologies.conditions import Conditions
from topologies.electrodes import INSULATION_OHMS, Electrode
from verification.sim import operating_point, wires
from verification.sim.cache import digest
from verification.sim.deck import (
    GMIN,
    NO_TRANSIENT_OP,
    OPTIONS,
    TRANSIENT_OPTIONS,
    Deck,
    conditioned,
    new_circuit,
)
from verification.sim.dut import Dut
from verification.sim.expansion import Expansion, expand
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot, SimulationError, complaint, run_deck
from verification.sim.operating_point import FalseOperatingPoint, OperatingPoint, Typical
from verification.sim.points import NOMINAL, Point
from verification.sim.stress import Stress, over_ratings, stresses

T = TypeVar("T")

#: The node that carries the output, or the difference of two outputs.
OUT = "tb_out"
#: The sources of the signal and of the common mode.
SIGNAL, COMMON = "vtb_signal", "vtb_common"
_DRIVEN = (Role.SUPPLY, Role.REFERENCE, Role.CLOCK, Role.OUTPUT, Role.OUTPUT_N)
_TYPICAL: dict[str, Typical | None] = {}


class _Log(threading.local):
    """What has been run. Benches that run side by side each keep their own."""

    def __init__(self) -> None:
        self.decks: dict[str, str] = {}
        self.overstress: list[str] = []


class Testbench:
    """Builds and runs the decks of one circuit at one point.

    The source on pin `p` is `v<p>`. The signal is split evenly between differential inputs.
    """

    __test__ = False

    def __init__(
        self,
        dut: Dut,
        conditions: Conditions | None = None,
        point: Point = NOMINAL,
        *,
        electrode: Electrode | None = None,
        gmin: float = GMIN,
        tag: str = "",
        like: "Testbench | None" = None,
    ) -> None:
        """`like` is another bench, whose devices this one takes over if they are the same."""
        self.dut, self.point, self.electrode, self.gmin, self.tag = dut, point, electrode, gmin, tag
        self.conditions = conditions or Conditions()
        given = point.temperature_c
        self.celsius = self.conditions.temperature_c if given is None else given
        self.kelvin = self.celsius + 273.15
        self.supply_v = dut.supply_v * point.supply
        self._log = _Log()
        #: Set on a second try: transients then take the most damped method.
        self.cautious = False
        #: The MOSFETs whose series resistance matters at the operating point.
        self.resistive: set[str] = set()
        #: Whether that was not found from the first guess, and whether the guess is a like bench's.
        self.is_elusive = self.is_variant = False
        self._shared: dict[Callable[..., Any], Any] = {}
        self._locks: dict[Callable[..., Any], threading.RLock] = {}
        self._expansion: Expansion = expand(
            dut, point, self.celsius, self.conditions.gradient, like._expansion if like else None
        )
        #: The circuit as ngspice's own devices, and the foundry's models of them.
        self.devices, self.models = self._expansion.devices, self._expansion.models
        #: First guesses of the operating point, by node.
        self.guess = self.free({dut.nodes.get(net, ""): self.level(net) for net in dut.expected})

    @property
    def decks(self) -> dict[str, str]:
        """The text of every deck that this thread has run, by file name."""
        return self._log.decks

    @decks.setter
    def decks(self, decks: dict[str, str]) -> None:
        self._log.decks = decks

    @property
    def overstress(self) -> list[str]:
        """What this thread's transients have done to a device beyond its rating."""
        return self._log.overstress

    @overstress.setter
    def overstress(self, lines: list[str]) -> None:
        self._log.overstress = lines

    def variant(self, tag: str, point: Point | None = None, **changes: Any) -> "Testbench":
        """The same at another `point`, `electrode`, `gmin` or `dut`. Its decks join this one's."""
        settings: dict[str, Any] = {"electrode": self.electrode, "gmin": self.gmin, **changes}
        dut = settings.pop("dut", self.dut)
        other = Testbench(dut, self.conditions, point or self.point, tag=tag, like=self, **settings)
        moved = (net for net, volts in dut.expected.items() if volts != self.dut.expected.get(net))
        latches = {dut.node(net): other.level(net) for net in moved}
        # Where the nodes inside the gates now rest is not known, and a wrong guess is the worst.
        stale = {dut.nodes.get(net) for net in dut.logic if latches and net not in dut.expected}
        kept = {node: volts for node, volts in self.op.nodes.items() if node not in stale}
        other._log, other.guess = self._log, other.free(kept | latches)
        other.is_variant = True
        if dut.ties:  # it has no latch to lose
            other.resistive = {*self.resistive}
        return other

    def starting_from(self, volts: Mapping[str, float]) -> "Testbench":
        """The same with other first guesses, by node. Its decks join this one's."""
        other = Testbench(self.dut, self.conditions, self.point, tag=self.tag, like=self)
        other._log, other.guess = self._log, other.free({**self.guess, **volts})
        return other

    def shared(self, work: Callable[["Testbench"], T]) -> T:
        """`work(self)`, done once however many benches ask for it."""
        with self._locks.setdefault(work, threading.RLock()):
            if work not in self._shared:
                try:
                    self._shared[work] = work(self)
                except SimulationError as error:
                    self._shared[work] = error
        if isinstance(self._shared[work], SimulationError):
            raise self._shared[work]
        return self._shared[work]

    @property
    def op(self) -> OperatingPoint:
        """The checked operating point, with any clock held high. Raises `FalseOperatingPoint`."""
        return self.shared(operating_point.find)

    def level(self, net: str) -> float:
        """The DC voltage that is put on a pin, or expected on a net, at this supply."""
        pin = next((pin for pin in self.dut.pins if pin.name == net), Pin(name="inner"))
        if pin.role == Role.CLOCK:
            return self.supply_v
        volts = pin.value if pin.role != Role.BIAS else None
        if volts is None:
            volts = self.dut.expected.get(net, self.dut.supply_v / 2)
        follows = self.conditions.ratiometric or pin.role == Role.SUPPLY or net in self.dut.logic
        return volts * (self.point.supply if follows else 1)

    @cached_property
    def held(self) -> list[Pin]:
        """The pins on a voltage source."""
        roles = (Role.SUPPLY, Role.REFERENCE, Role.CLOCK, Role.INPUT, Role.INPUT_N)
        return [
            pin
            for pin in self.dut.pins
            if pin.role in roles or (pin.role == Role.OTHER and pin.value is not None)
        ]

    @cached_property
    def free_nodes(self) -> list[str]:
        """The circuit's nodes that no source holds."""
        loose = self.dut.inputs if self.electrode else []
        held = {"0", *(self.dut.node(pin.name) for pin in self.held if pin.name not in loose)}
        nodes = dict.fromkeys(node for device in self.devices for node in device.nodes)
        return [node for node in nodes if node not in held]

    def free(self, voltages: Mapping[str, float]) -> dict[str, float]:
        """Those of the voltages that are on free nodes."""
        return {node: voltages[node] for node in self.free_nodes if node in voltages}

    def deck(
        self,
        name: str,
        *,
        signal: str = "dc 0 ac 1",
        common: str = "dc 0",
        drive: Mapping[str, str] | None = None,
        clocked: bool = False,
        transient: bool = False,
        nodesets: Mapping[str, float] | None = None,
    ) -> Deck:
        """A deck that starts from the checked operating point, unless given other `nodesets`.

        `signal`, `common` and the values of `drive`, which replace the sources on pins, are
        written as for a SPICE source. `clocked` runs the clocks, starting high.
        """
        circuit = new_circuit(f"{self.dut.netlist.name}, {name}, {self.point.name}")
        circuit.V("tb_signal", "tb_signal", 0, signal)
        circuit.V("tb_common", "tb_common", 0, common)
        self._power(circuit, drive or {}, clocked)
        self._load(circuit)
        self._stimulate(circuit, drive or {}, transient)
        start = dict(self.free(self.op.nodes) if nodesets is None else nodesets)
        # A node that follows another can't be held by itself.
        start = {
            n: v
            for n, v in start.items()
            if n == wires.net_of(n) or wires.net_of(n) not in self._delicate
        }
        options = OPTIONS | (TRANSIENT_OPTIONS if transient or clocked else {})
        options |= {"maxord": 1, "itl1": 1000, "itl4": 200} if self.cautious else {}
        return Deck(
            name=f"{self.tag}_{name}" if self.tag else name,
            circuit=circuit,
            devices=[conditioned(d, clocked or d.name in self.resistive) for d in self.devices]
            + self._leaks,
            models=self.models,
            options=options | {"gmin": self.gmin, "temp": self.celsius},
            nodesets=start,
            at_rest=nodesets is None,
            delicate=self._delicate,
        )

    def run(self, deck: Deck, *commands: str) -> list[Plot]:
        """Run control commands, such as `ac dec 20 1 1e6`. Gives one plot for each analysis."""
        commands = (NO_TRANSIENT_OP, "op", *commands) if deck.at_rest else commands
        text = self.decks[f"{deck.stem}.cir"] = deck.text(commands)
        plots, log = run_deck(text, self.conditions.timeout_s)
        if len(plots) != text.count(f"\nwrite {deck.stem}.raw"):
            raise SimulationError(f"ngspice did not finish {deck.name}: {complaint(log)}")
        for plot in plots if deck.rated else ():
            if "time" in plot.vectors:
                self.overstress += over_ratings(stresses(self.dut, plot.vectors), f"in {deck.name}")
        if not deck.at_rest:
            return plots
        for node, volts in self.free(self.op.nodes).items():
            found = plots[0].vectors.get(node, [volts])[0]
            if not abs(found - volts) < 2e-3:
                raise FalseOperatingPoint(
                    f"{deck.name} started with {node} at {found:.4g} V instead of {volts:.4g} V"
                )
        return plots[1:]

    def beyond_ratings(self) -> list[str]:
        """Where a device is over its rating: at rest, or else in a transient since last asked."""
        rest, met = self._shared.get(operating_point.find), self.overstress[:1]
        self.overstress.clear()
        found = self.shared(stresses_at_rest) if isinstance(rest, OperatingPoint) else []
        return over_ratings(found, "at rest") or met

    def require_amplifier(self) -> None:
        """Refuse a circuit that a small-signal bench would give wrong figures for."""
        name = self.dut.netlist.name
        if not self.dut.inputs or not self.dut.outputs:
            raise InputError(f"{name} needs a pin of role input and one of role output")
        if self.dut.named(Role.CLOCK):
            raise InputError(f"{name} has a clock, and this bench is for a circuit with none")

    @cached_property
    def lumped(self) -> "Testbench | None":
        """The circuit with its undriven nets whole, if some are not and that comes to rest."""
        driven = [*self.dut.named(*_DRIVEN, Role.GROUND), *self.dut.carrying]
        split = {wires.net_of(node) for node in self.dut.nodes if node != wires.net_of(node)}
        if split <= {*driven} or self.dut.named(Role.CLOCK):
            return None
        dut = replace(self.dut, netlist=wires.lumped(self.dut.netlist, driven))
        other = Testbench(
            dut, self.conditions, self.point, electrode=self.electrode, gmin=self.gmin
        )
        other.guess, other.cautious = other.free(self.guess), self.cautious
        other.is_variant = self.is_variant
        try:
            return other if other.op else None
        except FalseOperatingPoint:
            return None

    @cached_property
    def _delicate(self) -> set[str]:
        whole = self.lumped
        return (
            wires.delicate(whole.devices, whole.op.devices) & {*whole.free_nodes}
            if whole
            else set()
        )

    @property
    def first_guess(self) -> Mapping[str, float]:
        """`guess` or, where wires split the inner nets, the operating point without them."""
        if not self.lumped:
            return self.guess
        rest = self.lumped.op.nodes
        found = ((node, rest.get(node, rest.get(wires.net_of(node)))) for node in self.free_nodes)
        return {node: volts for node, volts in found if volts is not None}

    @cached_property
    def typical(self) -> Typical | None:
        """Where it rests at the nominal point; none if it is there, has a clock or does not rest.

        The points that one process simulates share it.
        """
        if self.point == NOMINAL or self.dut.named(Role.CLOCK):
            return None
        key = digest(repr((self.dut, self.conditions, self.electrode, self.gmin)))
        if key not in _TYPICAL:
            other = Testbench(self.dut, self.conditions, electrode=self.electrode, gmin=self.gmin)
            try:
                _TYPICAL[key] = Typical(other.op.nodes, other.is_elusive)
            except FalseOperatingPoint:
                _TYPICAL[key] = None
        return _TYPICAL[key]

    @cached_property
    def _leaks(self) -> list[DeckDevice]:
        conducting = {node for d in self.devices if d.kind != "c" for node in d.nodes}
        leak = DeckDevice("r", (), "", params={"value": INSULATION_OHMS})
        return [
            replace(leak, name=f"rtb_leak_{node}", nodes=(node, "0"))
            for node in self.free_nodes
            if node not in conducting and node not in map(self.dut.node, self.dut.inputs)
        ]

    def _power(self, circuit: Any, drive: Mapping[str, str], clocked: bool) -> None:
        for pin in self.dut.pins:
            node = self.dut.node(pin.name)
            if pin.role == Role.BIAS:
                circuit.I(node, 0, node, drive.get(pin.name, f"dc {pin.value:.12g}"))
            elif pin.name not in self.dut.inputs and (pin in self.held or pin.name in drive):
                source = f"dc {self.level(pin.name):.12g}"
                if pin.role == Role.CLOCK and clocked and pin.value:
                    half, edge = 0.5 / pin.value, min(10e-9, 0.005 / pin.value)
                    times = (half - edge / 2, edge, edge, half - edge, 2 * half)
                    source += f" pulse({self.supply_v:g} 0 {' '.join(f'{t:.12g}' for t in times)})"
                circuit.V(node, node, 0, drive.get(pin.name, source))

    def _load(self, circuit: Any) -> None:
        outputs = [self.dut.node(net) for net in self.dut.outputs]
        if outputs:
            circuit.VCVS("tb_out", OUT, 0, *[*outputs, 0][:2], 1)
        for node in outputs if self.conditions.load_f else ():
            circuit.C(f"tb_load_{node}", node, 0, self.conditions.load_f)

    def loop_level(self, transient: bool) -> float:
        """What a bare OTA's output is compared with. It rests alike whatever the loop's gain."""
        level = self.level(self.dut.outputs[0]) if len(self.dut.outputs) == 1 else 0
        if not transient or self.conditions.closed_loop_gain == 1:
            return level
        error = self.op.nodes["tb_feedback"]
        return level - (self.conditions.closed_loop_gain - 1) * error

    def _stimulate(self, circuit: Any, drive: Mapping[str, str], transient: bool) -> None:
        feedback, passed = "0", 1.0
        if self.conditions.open_loop and self.dut.outputs:
            # A divider that passes the output at DC and in transients, and nothing in AC.
            feedback = "tb_feedback"
            passed = 1 / self.conditions.closed_loop_gain if transient else 1
            circuit.V(
                "tb_level", OUT, "tb_error", drive.get("tb_level", self.loop_level(transient))
            )
            circuit.R("tb_pass", "tb_error", feedback, "1 ac=1e18 noisy=0")
            circuit.R("tb_block", feedback, 0, "1e12 ac=1e-3 noisy=0")
        shares = (0.5, -0.5) if len(self.dut.inputs) == 2 else (1.0,)
        for net, share in zip(self.dut.inputs, shares, strict=False):
            node = self.dut.node(net)
            source = f"tb_source_{node}" if self.electrode else node
            volts = self.level(net) + (self.electrode.offset_v * share if self.electrode else 0)
            circuit.VCVS(
                f"tb_{node}", f"tb_in_{node}", "tb_common", "tb_signal", feedback, share * passed
            )
            circuit.V(node, source, f"tb_in_{node}", drive.get(net, f"dc {volts:.12g}"))
            if self.electrode:
                _add_contact(circuit, self.electrode, source, node)


def _add_contact(circuit: Any, contact: Electrode, source: str, node: str) -> None:
    inner = f"tb_contact_{node}" if contact.farads else node
    circuit.R(f"tb_series_{node}", source, inner, contact.series_ohm)
    if contact.farads:
        farads, pairs = contact.double_layer()
        circuit.C(inner, inner, node, farads)
        circuit.R(inner, inner, node, contact.parallel_ohm or INSULATION_OHMS)
        for i, (ohms, own) in enumerate(pairs):
            circuit.R(middle := f"tb_layer{i}_{node}", inner, middle, ohms)
            circuit.C(middle, middle, node, own)


def stresses_at_rest(tb: Testbench) -> list[Stress]:
    """Each rated device at the operating point, the worst first. Ask for it with `tb.shared`."""
    return stresses(tb.dut, tb.op.nodes)
