"""A short test bench for a designer to start from, on the foundry's library as it comes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pdk_cells.parts.netlist import plain_name, safe_names
from pdk_cells.sky130.paths import combined_models
from topologies.circuit import Pin, Role
from topologies.conditions import Conditions

#: A clocked circuit settles for this many clock periods, and then gets one cycle of a sine that
#: lasts no more than the second number of them.
_SETTLING, _CYCLE = 12, 80


@dataclass(frozen=True)
class BenchPart:
    """A source or a load. The first letter of its name is its kind, as in SPICE."""

    name: str
    nodes: tuple[str, ...]
    value: str


@dataclass(frozen=True)
class PlainBench:
    """A subcircuit with a source or a load on each pin, and the commands that give its gain."""

    subcircuit: str
    pins: tuple[Pin, ...]
    #: The bench's node on each pin.
    nodes: tuple[str, ...]
    parts: tuple[BenchPart, ...]
    commands: tuple[str, ...]

    @classmethod
    def of(
        cls,
        name: str,
        pins: Sequence[Pin],
        conditions: Conditions,
        guesses: Mapping[str, float] | None = None,
    ) -> "PlainBench":
        """The bench of the extracted netlist `name`.pex.spice. Its first input is driven.

        `guesses` are the voltages, by net, from which ngspice seeks the operating point.
        """
        node = safe_names(pin.name for pin in pins)
        node |= {pin.name: "0" for pin in pins if pin.role == Role.GROUND}
        setup = _Setup([(node[pin.name], pin) for pin in pins], conditions)
        start = ".ic" if setup.clock_hz else ".nodeset"
        commands = (
            f".include {name}_models.spice",
            f".include {name}.pex.spice",
            f".temp {conditions.temperature_c:g}",
            "* The default gmin would hide pseudo-resistors. wnflag bins a MOSFET by its finger.",
            ".options gmin=1e-19 pivtol=1e-30 wnflag=1 method=gear itl1=1000",
            *(
                f"{start} v({node.get(net, f'x1.{net}')})={v:g}"
                for net, v in (guesses or {}).items()
            ),
            ".control",
            "set num_threads=1",  # more only contend on a circuit this small
            *setup.analyses(),
            ".endc",
        )
        return cls(name, tuple(pins), tuple(node.values()), tuple(setup.parts()), commands)

    def spice(self) -> str:
        """The bench as a deck for ngspice."""
        lines = [f"* {plain_name(self.subcircuit)}: test bench of the extracted netlist"]
        lines += [" ".join((part.name, *part.nodes, part.value)) for part in self.parts]
        lines.append(" ".join(("X1", *self.nodes, plain_name(self.subcircuit))))
        return "\n".join([*lines, *self.commands, ".end", ""])


def models_file() -> str:
    """What a bench includes as NAME_models.spice: the one line that belongs to this machine."""
    advice = "* Point this at your own copy of the foundry's library, and choose the corner here."
    return f'{advice}\n.lib "{combined_models() / "continuous" / "sky130.lib.spice"}" tt\n'


class _Setup:
    def __init__(self, pins: Sequence[tuple[str, Pin]], conditions: Conditions) -> None:
        self.pins, self.conditions = pins, conditions
        self.inputs = self._on(Role.INPUT)[:1] + self._on(Role.INPUT_N)[:1]
        self.outputs = self._on(Role.OUTPUT)[:1] + self._on(Role.OUTPUT_N)[:1]
        self.supply_v = max((p.value or 0 for _, p in pins if p.role == Role.SUPPLY), default=0)
        self.clock_hz = max((p.value or 0 for _, p in pins if p.role == Role.CLOCK), default=0)
        self.hertz = max(conditions.gain_hz, self.clock_hz / _CYCLE)
        self.servo = bool(conditions.open_loop and self.inputs and self.outputs)

    def _on(self, role: Role) -> list[str]:
        return [node for node, pin in self.pins if pin.role == role]

    def parts(self) -> Iterator[BenchPart]:
        for node, pin in self.pins:
            if pin.role in (Role.OUTPUT, Role.OUTPUT_N):
                yield BenchPart(f"C{node}", (node, "0"), f"{self.conditions.load_f:g}")
            elif pin.role in (Role.INPUT, Role.INPUT_N):
                yield self._input(node, self.supply_v / 2 if pin.value is None else pin.value)
            elif pin.role == Role.GROUND or pin.value is None:
                continue
            elif pin.role == Role.BIAS:
                yield BenchPart(f"I{node}", ("0", node), f"{pin.value:g}")
            elif pin.role == Role.CLOCK and pin.value:
                half, edge = 0.5 / pin.value, min(10e-9, 0.005 / pin.value)
                times = " ".join(f"{t:.9g}" for t in (half, edge, edge, half - edge, 2 * half))
                yield BenchPart(f"V{node}", (node, "0"), f"pulse({self.supply_v:g} 0 {times})")
            else:
                yield BenchPart(f"V{node}", (node, "0"), f"{pin.value:g}")
        if self.servo:  # closes a bare OTA's loop at DC, and leaves it open in AC
            yield BenchPart("Vtb_level", ("tb_level", "0"), f"{self.supply_v / 2:g}")
            sensed = [*self.outputs, "tb_level"][:2]
            yield BenchPart("Etb_error", ("tb_error", "0", *sensed), "-1")
            yield BenchPart("Rtb_pass", ("tb_error", "tb_servo"), "1 ac=1e18")
            yield BenchPart("Rtb_block", ("tb_servo", "0"), "1e12 ac=1e-3")

    def _input(self, node: str, volts: float) -> BenchPart:
        source, below = f"dc {volts:g}", "0"
        if node in self.inputs:
            share = 0.5 - self.inputs.index(node) if self.inputs[1:] else 1
            peak, hertz = share * self.conditions.thd_vpp / 2, self.hertz
            source += f" ac {share:g} sin({volts:g} {peak:g} {hertz:g})"
            below = "tb_servo" if self.servo and node == self.inputs[0] else below
        return BenchPart(f"V{node}", (node, below), source)

    def analyses(self) -> list[str]:
        if not (self.inputs and self.outputs):
            return ["op", "print all"]
        hertz, out = self.hertz, f"v({','.join(self.outputs)})"
        if self.clock_hz:
            stop, step = _SETTLING / self.clock_hz + 1 / hertz, 0.02 / max(self.clock_hz, hertz)
            tone = f"mag(mean(out*exp(j(2*pi*{hertz:g}*time))))"
            return [
                f"tran {step:g} {stop:g} {stop - 1 / hertz:g}",
                f"let out = {out}",
                "linearize out",
                f"let gain_db = db(4*{tone}/{self.conditions.thd_vpp:g})",
                "print gain_db",
            ]
        amperes = f"({'-'.join(f'i(v{node})' for node in self.inputs)})/{len(self.inputs)}"
        return [
            "ac dec 20 1m 100meg",
            f"let gain = db({out})",
            f"let zin = 1/mag({amperes})",
            f"meas ac gain_db find gain at={hertz:g}",
            f"meas ac zin_ohm find zin at={self.conditions.zin_hz:g}",
        ]
