"""The files with which a designer simulates the extracted netlist in their own tools."""

from collections.abc import Collection
from pathlib import Path

from flows.pipeline import xschem
from topologies.array import Array
from topologies.circuit import Circuit, Pin, Role
from topologies.conditions import Conditions
from verification.sim.plain_bench import PlainBench, models_file

#: What follows the top cell's name: its symbol, its bench for Xschem and for ngspice alone, and
#: the models that both include.
SUFFIXES = (".sym", "_tb.sch", "_tb.cir", "_models.spice")


def write_user_bench(
    folder: Path, top: Circuit | Array, conditions: Conditions, nets: Collection[str] = ()
) -> None:
    """Write them beside `NAME.pex.spice`, whose `nets` start at their expected voltages."""
    pins = _array_pins(top) if isinstance(top, Array) else list(top.pins.values())
    expected = {} if isinstance(top, Array) else top.expected
    guesses = {net: volts for net, volts in expected.items() if net in nets}
    bench = PlainBench.of(top.name, pins, conditions, guesses)
    texts = (xschem.symbol(pins), xschem.schematic(bench), bench.spice(), models_file())
    for suffix, text in zip(SUFFIXES, texts, strict=True):
        (folder / f"{top.name}{suffix}").write_text(text, encoding="utf-8")
    for name, text in xschem.part_symbols().items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _array_pins(array: Array) -> list[Pin]:
    pins = []
    for name in array.pins:
        pin = array.circuit.pins[name if name in array.shared else name.rpartition("[")[0]]
        value = (pin.value or 0) * array.channels if pin.role == Role.BIAS else pin.value
        pins.append(pin.model_copy(update={"name": name, "value": value}))
    return pins
