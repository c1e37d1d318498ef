"""Finding an operating point, and refusing a false one."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

from topologies.circuit import Role
from topologies.conditions import Conditions
from verification.sim.deck import (
    NEGLIGIBLE,
    NEWTON_ALONE,
    NO_TRANSIENT_OP,
    Deck,
    conductance,
    is_plain_fet,
    series_ohms,
)
from verification.sim.dut import Dut
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot, SimulationError, SimulationTimeout

_FET_VALUES: tuple[str, ...] = ("id", "gm", "gds", "gmbs", "vgs", "vds", "vbs", "vth", "vdsat")
_FET_VALUES += ("gbd", "gbs", "ibd", "ibs")
_VALUES = {"m": _FET_VALUES, "d": ("id", "gd")}
#: How far beyond a rail a junction lets a node rest.
_BEYOND_RAIL_V = 0.3
_LATCH_OHMS = 10.0
#: A channel's gates and switches carry less than this. Their series resistance is under 1% of their
#: own, and beside it the floating nets that they join would be lost to rounding.
_IDLE_A = 1e-10
#: The resistance of a tether that is let go, as a power of ten, over time.
_SLACK = "dc 4 pwl(0 4 1e4 16)"
#: Only its end matters, so it takes the most damped method, and short steps only to converge.
_LETTING_GO: dict[str, float | str] = {"method": "gear", "maxord": 1, "trtol": 1000, "itl4": 20}
_MOST_STEPS = 1000
#: A first guess, and the command that says what ngspice may do from it.
_Attempt = tuple[Mapping[str, float], str]


class FalseOperatingPoint(SimulationError):
    """The circuit has no operating point that can be reported on."""


@dataclass(frozen=True)
class OperatingPoint:
    """A checked operating point."""

    #: Volts by net of the netlist.
    voltages: Mapping[str, float]
    #: Amperes into each pin that a voltage source holds.
    currents: Mapping[str, float]
    #: By MOSFET or diode: id, gm, gds, gmbs, vgs, vds, vbs, vth, vdsat and so on, as magnitudes.
    devices: Mapping[str, Mapping[str, float]]
    #: All the current and power that the circuit draws, bias references included.
    current_a: float
    power_w: float
    #: Volts by node of the deck.
    nodes: Mapping[str, float]

    def table(self) -> str:
        """The MOSFETs that conduct, as text."""
        lines = [f"{'':24}{'id':>10}{'gm':>10}{'gm/id':>7}{'gm/gds':>8}{'vds':>7}{'vdsat':>7}"]
        for name, d in self.devices.items():
            if "gm" in d and abs(d["id"]) > 1e-13:
                lines.append(
                    f"{name:24}{d['id']:10.3g}{d['gm']:10.3g}{d['gm'] / d['id']:7.1f}"
                    f"{d['gm'] / (d['gds'] or math.nan):8.0f}{d['vds']:7.3f}{d['vdsat']:7.3f}"
                )
        return "\n".join(lines)


@dataclass(frozen=True)
class Typical:
    """Where a circuit rests at the nominal point, and whether its first guess failed there."""

    nodes: Mapping[str, float]
    is_elusive: bool


class Powered(Protocol):
    """What the search needs of a circuit on its bench. `Testbench` says what each of these is."""

    dut: Dut
    conditions: Conditions
    devices: list[DeckDevice]
    gmin: float
    supply_v: float
    guess: dict[str, float]
    resistive: set[str]
    is_elusive: bool
    is_variant: bool

    @property
    def first_guess(self) -> Mapping[str, float]: ...
    @property
    def free_nodes(self) -> list[str]: ...
    @property
    def typical(self) -> "Typical | None": ...
    def free(self, voltages: Mapping[str, float]) -> dict[str, float]: ...
    def level(self, net: str) -> float: ...
    def deck(self, name: str, *, nodesets: Mapping[str, float] | None = None) -> Deck: ...
    def run(self, deck: Deck, *commands: str) -> list[Plot]: ...


def find(bench: Powered, check: bool = True) -> OperatingPoint:
    """Try one way after another until an operating point passes every check."""
    if bench.resistive and (near := _as_nearby(bench)):
        return near
    reasons: list[str] = []
    for guess, method in _attempts(bench, reasons):
        try:
            bench.resistive = set()
            found = _solve(bench, guess, method)
            bench.resistive = _resistive(bench, found)
            if bench.resistive:
                found = _solve(bench, bench.free(found.nodes), method)
        except SimulationTimeout:
            raise
        except SimulationError as error:
            reasons.append(str(error))
            continue
        reason = objection(bench, found) if check else None
        if reason is None:
            return found
        reasons.insert(0, reason)
    raise FalseOperatingPoint(f"no true operating point: {reasons[0]}")


def _as_nearby(bench: Powered) -> OperatingPoint | None:
    """In one run, for a bench that has its guess and its series resistances from a like one."""
    try:
        found = _solve(bench, bench.guess, NEWTON_ALONE)
    except SimulationTimeout:
        raise
    except SimulationError:
        return None
    fits = _resistive(bench, found) == bench.resistive
    return found if fits and objection(bench, found) is None else None


def _resistive(bench: Powered, found: OperatingPoint) -> set[str]:
    """The MOSFETs whose series resistance matters at an operating point."""
    return {
        fet.name
        for fet in filter(is_plain_fet, bench.devices)
        if conductance(found.devices[fet.element]) * series_ohms(fet) > NEGLIGIBLE
        and not _is_idle(bench.dut, found.devices[fet.element])
    }


def _is_idle(dut: Dut, values: Mapping[str, float]) -> bool:
    """Whether a MOSFET at this operating point is one of a channel's gates or switches."""
    return bool(dut.logic) and abs(values["id"]) < _IDLE_A


def _attempts(bench: Powered, reasons: list[str]) -> Iterator[_Attempt]:
    """The ways to a solution, in the order that they are tried.

    Where Newton's method fails, ngspice steps gmin, which on a whole chip can outlast any timeout.
    So that is left until the ways have failed that take a bounded number of steps.
    """
    for way in _ways(bench) if bench.first_guess is bench.guess else ():
        bench.is_elusive = way is not _as_expected
        try:
            if (guess := way(bench)) is not None:
                yield guess, NEWTON_ALONE
        except SimulationTimeout:
            raise
        except SimulationError:
            continue
    for guess in _guesses(bench, reasons):
        yield guess, NO_TRANSIENT_OP


def _ways(bench: Powered) -> tuple[Callable[[Powered], Mapping[str, float] | None], ...]:
    """What failed at the nominal point would fail at every other, and each failure takes long."""
    if not bench.is_variant and (typical := bench.typical) and typical.is_elusive:
        return _as_typical, _as_expected, _let_go
    return _as_expected, _let_go, _as_typical


def _as_expected(bench: Powered) -> Mapping[str, float]:
    return _past_latches(bench, bench.guess)


def _as_typical(bench: Powered) -> Mapping[str, float] | None:
    """For a corner or a random chip, start from where the typical one rests."""
    if not (typical := bench.typical):
        return None
    return _past_latches(bench, bench.free(typical.nodes) | _latched(bench))


def _past_latches(bench: Powered, guess: Mapping[str, float]) -> Mapping[str, float]:
    """A guess that the latches can be let go from."""
    if not _latched(bench):
        return guess
    deck = _tethered(bench, guess, 0, bench.gmin)
    return bench.free(_last(bench.run(deck, NEWTON_ALONE, "op")[0]))


def _let_go(bench: Powered) -> Mapping[str, float] | None:
    """Slacken tethers to the expected voltages, in a transient far slower than the circuit.

    A DC sweep's steps are fixed, and it is lost where an amplifier comes off a rail.
    """
    named = {bench.dut.nodes.get(net) for net in bench.dut.expected} - _latched(bench).keys()
    levels = {node: volts for node, volts in bench.guess.items() if node in named}
    if not levels:
        return None
    deck = _tethered(bench, bench.guess, 0, bench.gmin)
    deck.options |= _LETTING_GO
    deck.rated = False  # the circuit never passes through the search's guesses
    deck.circuit.V("tb_slack", "tb_slack", 0, _SLACK)
    for node, volts in levels.items():
        amperes = f"(v({node})-({volts:.12g}))*pow(10,-v(tb_slack))"
        deck.circuit.B(f"tb_tether_{node}", node, 0, i=amperes)
    (plot,) = bench.run(deck, NEWTON_ALONE, f"stop after {_MOST_STEPS}", "tran 100 1e4 0 100")
    return bench.free(_last(plot))


def _latched(bench: Powered) -> dict[str, float]:
    """The levels of the logic nodes. ngspice's own ways to a solution would lose them."""
    logic = {bench.dut.nodes.get(net) for net in bench.dut.logic}
    return {node: volts for node, volts in bench.guess.items() if node in logic}


def _guesses(bench: Powered, reasons: list[str]) -> Iterator[Mapping[str, float]]:
    """First guesses, the cheapest first."""
    expected, latched = bench.guess, _latched(bench)
    if not latched or bench.first_guess is not expected:
        yield bench.first_guess
    # Tethers to the expected voltages, or large leaks, tame the floating nodes. Each solution is
    # the guess for the next, with slacker tethers or smaller leaks.
    tethers = [(ohms, bench.gmin) for ohms in (1e4, 1e6, 1e8, 1e10, 1e13)] if expected else []
    leaks = [(0.0, gmin) for gmin in (1e-12, 1e-14, 1e-16)]
    quick = [(expected, [(0.0, bench.gmin)])] if latched else []
    for start, steps in (*quick, (expected, tethers), (expected, leaks), ({}, leaks)):
        guess = start
        try:
            for ohms, gmin in steps:
                deck = _tethered(bench, guess, ohms, gmin)
                guess = bench.free(_last(bench.run(deck, "op")[0]))
        except SimulationTimeout:
            raise
        except SimulationError as error:
            reasons.append(str(error))
        if guess is not start:
            yield guess
    middle = dict.fromkeys(bench.free_nodes, bench.supply_v / 2)
    yield middle | dict(expected)


def _tethered(bench: Powered, guess: Mapping[str, float], ohms: float, gmin: float) -> Deck:
    """A deck for a rough solution. It holds the latches and, given `ohms`, the other guesses."""
    deck, latched = bench.deck("operating_point", nodesets=guess), _latched(bench)
    deck.options |= {"gmin": gmin, "reltol": 1e-3, "abstol": 1e-12, "vntol": 1e-6}
    for node, volts in (bench.guess if ohms else latched).items():
        tether = _LATCH_OHMS if node in latched else ohms
        deck.circuit.R(f"tb_tether_{node}", node, 0, tether)
        deck.circuit.I(f"tb_tether_{node}", 0, node, volts / tether)
    return deck


def _last(plot: Plot) -> dict[str, float]:
    return {name: float(vector[-1].real) for name, vector in plot.vectors.items()}


def _solve(bench: Powered, guess: Mapping[str, float], method: str) -> OperatingPoint:
    deck = bench.deck("operating_point", nodesets=guess)
    asked = [(d, key) for d in bench.devices for key in _VALUES.get(d.kind, ())]
    deck.saved = ["all", *(f"@{device.name}[{key}]" for device, key in asked)]
    values = _last(bench.run(deck, method, "op")[0])
    devices: dict[str, dict[str, float]] = {}
    for device, key in asked:
        own = devices.setdefault(device.element, {})
        own.setdefault(key, values[f"@{device.name}[{key}]"])
    nodes = {name: v for name, v in values.items() if not name.startswith(("@", "i("))} | {"0": 0.0}
    dut = bench.dut
    voltages = {net: nodes[node] for net, node in dut.nodes.items() if node in nodes}
    sources = {pin.name: f"i(v{dut.node(pin.name)})" for pin in dut.pins}
    currents = {pin: -values[source] for pin, source in sources.items() if source in values}
    supplied = {pin: currents[pin] for pin in dut.named(Role.SUPPLY)}
    # A current pushed into a bias pin comes from the supply too, by way of the reference.
    pushed = sum(max(pin.value or 0, 0) for pin in dut.pins if pin.role == Role.BIAS)
    lent = {pin: max(currents[pin], 0) for pin in dut.named(Role.REFERENCE)}
    power = sum(amperes * voltages[pin] for pin, amperes in (supplied | lent).items())
    current = sum(max(amperes, 0) for amperes in supplied.values()) + sum(lent.values()) + pushed
    power += pushed * bench.supply_v
    return OperatingPoint(voltages, currents, devices, current, power, nodes)


def objection(bench: Powered, found: OperatingPoint) -> str | None:
    """Why an operating point must not be used, if there is a reason."""
    if not all(map(math.isfinite, found.nodes.values())):
        return "a voltage is not a number"
    if found.power_w < -1e-15:
        return f"the supplies take in {-found.power_w:.3g} W instead of giving power"
    if not bench.supply_v:
        return None
    held = [0.0, *(found.voltages[pin] for pin in found.currents)]
    for net, volts in found.voltages.items():
        if not min(held) - _BEYOND_RAIL_V <= volts <= max(held) + _BEYOND_RAIL_V:
            return f"{net} rests at {volts:.3g} V, beyond the rails"
    for net in (net for net in bench.dut.logic if net in bench.dut.expected):
        level = bench.level(net)
        volts = found.voltages.get(net, level)
        if abs(volts - level) > bench.supply_v / 3:
            return f"the logic net {net} rests at {volts:.3g} V instead of {level:.3g} V"
    for net in bench.dut.outputs:
        volts, level = found.voltages[net], bench.level(net)
        if net in bench.dut.expected:
            if abs(volts - level) > bench.conditions.output_tolerance * bench.supply_v:
                return f"the output {net} rests at {volts:.3g} V instead of {level:.3g} V"
        elif not 0.03 < volts / bench.supply_v < 0.97:
            return f"the output {net} rests at {volts:.3g} V, against a rail"
    return None
