"""What a package holds for the day that the chip arrives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from flows.common.quantities import show
from flows.design.spec import Spec
from flows.packaging.job import Job
from flows.packaging.pages import render
from flows.pipeline import datasheet
from flows.runs.checks import Check
from pdk_cells.shuttles.tinytapeout import DEMO_BOARD_GPIO
from topologies import register
from topologies.channel.assembly import GUARD
from topologies.chip.multiplexer import TEST_F, ZTEST
from topologies.circuit import Circuit, Pin, Role
from topologies.register import Register
from topologies.shuttles import measurement
from verification.benches.chip.readings import first_readings
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, monte_carlo_points
from verification.sweep.characterise import characterise

#: The random chips that the spread of the readings is taken from.
CHIPS = 8
_TITLES: dict[str, str] = {
    measurement.DRIVE: "Input, through the series impedance",
    measurement.DIFFERENCE: "Test bench output",
    measurement.SHORT: "Short the series impedance",
    register.SETTLE: "Start fast settling",
    register.SCLK: "Serial clock",
    register.SDI: "Serial data in",
    register.SLOAD: "Load the trim word",
    register.SDO: "Serial data out",
    GUARD: "Guard for the lead's shield",
    ZTEST: "Impedance test generator",
    "sel": "Channel address",
    Role.INPUT: "Input",
    Role.INPUT_N: "Inverting input",
    Role.OUTPUT: "Output",
    Role.OUTPUT_N: "Inverting output",
    Role.REFERENCE: "Reference",
    Role.BIAS: "Bias current",
    Role.CLOCK: "Clock",
    Role.SUPPLY: "Supply",
    Role.GROUND: "Ground",
}


@dataclass(frozen=True)
class Bonded:
    """A circuit in its package: the package's pin for each of its own, and the part to simulate."""

    circuit: Circuit
    pins: Mapping[str, str]
    dut: Dut


def title(pin: Pin) -> str:
    """What a pin is for, in a few words."""
    return _TITLES.get(re.sub(r"\[\d+\]$", "", pin.name)) or _TITLES.get(pin.role) or pin.name


def write(job: Job, spec: Spec, bonded: Bonded) -> Check:
    """Write the pinout, the procedure and any driver. The check is that the readings were found."""
    job.means.progress("Simulating: the readings to expect")
    typical, *chips = characterise(
        bonded.dut,
        spec.conditions,
        [NOMINAL, *monte_carlo_points(CHIPS, job.seed)],
        benches=[first_readings],
        executor=job.means.executor,
        cache=job.means.cache,
    )
    ranges = datasheet.sweep(spec, chips, random=True, partial=True)["ranges"]
    readings = [(metric, ranges.get(key)) for key, metric in typical.metrics.items()]
    c, docs = bonded.circuit, job.folder / "docs"
    pins = [
        (outer, net, title(c.pins[net]), hook_up(c.pins[net])) for net, outer in bonded.pins.items()
    ]
    render("pinout.svg", docs / "pinout.svg", name=c.name, pins=pins)
    answered = sum(not chip.messages for chip in chips)
    values = {"pins": pins, "readings": readings, "chips": answered, "test_f": TEST_F}
    render(
        "bring_up.md",
        docs / "bring_up.md",
        conditions=spec.conditions,
        c=c,
        **values,
        **board_of(bonded.pins),
    )
    if c.register:
        write_driver(c.name, c.register, job.folder / "driver/trim.py")
    if answered < CHIPS:
        job.notes.append(f"{CHIPS - answered} of {CHIPS} random chips gave no readings")
    return {"status": typical.status.value, "messages": typical.messages}


def board_of(pins: Mapping[str, str]) -> dict[str, object]:
    """Whether the pins are a Tiny Tapeout slot's, and the GPIO for each of the register's.

    Any other package is wired to a board of the user's, for which the numbers are only an example.
    """
    nets = (register.SCLK, register.SDI, register.SLOAD, register.SDO, register.SETTLE)
    on_demo_board = all(pins.get(net) in DEMO_BOARD_GPIO for net in nets)
    numbers = [DEMO_BOARD_GPIO[pins[net]] for net in nets] if on_demo_board else range(10, 15)
    return {"on_demo_board": on_demo_board, "gpio": dict(zip(nets, numbers, strict=True))}


def write_driver(name: str, layout: Register, path: Path) -> None:
    """The MicroPython driver of a register."""
    render("trim.py.jinja", path, name=name, fields=layout.fields)


def hook_up(pin: Pin) -> str:
    """What a lab connects to a pin."""
    value = pin.value or 0
    if pin.role in (Role.INPUT, Role.INPUT_N) or pin.name == ZTEST:
        return f"Generator, with a DC level of {show(value, 'V')}"
    if pin.role == Role.BIAS:
        return f"Draw {show(-value, 'A')} out" if value < 0 else f"Feed {show(value, 'A')} in"
    if pin.role == Role.CLOCK:
        return f"Square wave of {show(value, 'Hz')}"
    if pin.role == Role.OTHER and pin.value == 0:
        return "Logic, low at first"
    return (
        show(value, "V")
        if pin.value is not None or pin.role == Role.GROUND
        else "A probe of 10 MΩ or more"
    )
