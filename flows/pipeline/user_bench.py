"""The files with which a designer simulates the extracted netlist in their own tools."""

from contextlib import suppress
from pathlib import Path

from flows.pipeline import xschem
from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Netlist
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.ngspice import SimulationError
from verification.sim.plain_bench import PlainBench, models_file
from verification.sim.testbench import Testbench

#: What follows the top cell's name: its symbol, its bench for Xschem and for ngspice alone, and
#: the models that both include.
SUFFIXES = (".sym", "_tb.sch", "_tb.cir", "_models.spice")


def write_user_bench(
    folder: Path, top: Circuit, conditions: Conditions, extracted: Netlist | None = None
) -> None:
    """Write them beside `NAME.pex.spice`. Given that netlist, the bench starts from its rest."""
    pins = list(top.pins.values())
    guesses = _rest(top, extracted, conditions) if extracted else {}
    bench = PlainBench.of(top.name, pins, conditions, guesses)
    texts = (xschem.symbol(pins), xschem.schematic(bench), bench.spice(), models_file())
    for suffix, text in zip(SUFFIXES, texts, strict=True):
        (folder / f"{top.name}{suffix}").write_text(text, encoding="utf-8")
    for name, text in xschem.part_symbols().items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _rest(circuit: Circuit, extracted: Netlist, conditions: Conditions) -> dict[str, float]:
    """The nets that have an expected voltage, at the checked operating point if there is one."""
    nets = set(extracted.nets)
    guesses = {net: volts for net, volts in circuit.all_expected.items() if net in nets}
    if guesses and not circuit.pins_of(Role.CLOCK):
        with suppress(InputError, SimulationError):  # the benches will say why
            found = Testbench(Dut.of(circuit, extracted), conditions).op.voltages
            return {net: found.get(net, volts) for net, volts in guesses.items()}
    return guesses
