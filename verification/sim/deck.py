"""One self-contained ngspice deck: a PySpice test bench around the devices under test."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from pdk_cells.sky130.model_names import is_extended_drain_core
from verification.sim.models import DeckDevice
from verification.sim.wires import device_lines

#: Far below the conductance of any pseudo-resistor. The `gmin` bench shows that it is.
GMIN = 1e-19
OPTIONS: dict[str, float | str] = {
    "gmin": GMIN,
    "pivtol": 1e-30,
    "reltol": 1e-5,
    "abstol": 1e-15,
    "vntol": 1e-7,
    "itl1": 300,
}
#: Charges here are femtocoulombs, and Gear's method does not ring on steps of many seconds.
TRANSIENT_OPTIONS: dict[str, float | str] = {
    "method": "gear",
    "reltol": 1e-4,
    "abstol": 1e-14,
    "chgtol": 1e-16,
    "itl4": 50,
}
#: When all else fails ngspice runs a short transient and calls its end the operating point.
NO_TRANSIENT_OP = "optran 1 1 1 0 0 0"
#: Before that it steps gmin and the sources, with no bound on the steps. This ends after `itl1`.
NEWTON_ALONE = "optran 1 0 0 0 0 0"


def new_circuit(title: str) -> Any:
    """An empty PySpice circuit."""
    # The package adds the elements to the class last. Importing it first waits for another thread.
    import_module("PySpice.Spice")
    from PySpice.Spice.Netlist import Circuit

    # It warns of a net such as `in`, which only matters to those who reach nodes as attributes.
    logging.getLogger("PySpice.Spice.Netlist.Node").setLevel(logging.ERROR)
    return Circuit(re.sub(r"[^\w .,%+-]", "_", title, flags=re.A))


@dataclass
class Deck:
    """A deck being built. A bench may add to `circuit` and change any field before it runs."""

    name: str
    #: The sources, loads and probes, as a PySpice `Circuit`.
    circuit: Any
    devices: list[DeckDevice]
    models: str
    options: dict[str, float | str]
    #: First guesses of the operating point, by node.
    nodesets: dict[str, float] = field(default_factory=dict)
    #: Where a transient starts, by node, if not from the operating point.
    initial: dict[str, float] = field(default_factory=dict)
    #: The vectors to keep; all voltages and source currents if empty.
    saved: list[str] = field(default_factory=list)
    #: Whether its operating point must be the test bench's checked one.
    at_rest: bool = True
    #: The nets whose extracted wires must not swamp the little that conducts to them.
    delicate: Collection[str] = ()
    #: Whether the circuit must stand its transient. A search for the limit of its range need not.
    rated: bool = True

    @property
    def stem(self) -> str:
        """The name, fit for a file."""
        return re.sub(r"[^a-z0-9_]", "_", self.name.lower())

    def text(self, commands: Sequence[str]) -> str:
        """The deck. Each analysis among the commands adds one plot to its raw file."""
        control = ["set num_threads=1", "set filetype=binary"]
        append = ["set appendwrite"]
        for command in commands:
            control.append(command)
            if command.startswith("noise"):
                control.append("setplot previous")  # the spectra, not their integrals
            if command.split()[0] in ("op", "ac", "dc", "tran", "noise"):
                control += [f"write {self.stem}.raw", *append]
                append = []
        lines = [
            str(self.circuit).replace("\r", "").replace(".title", "*", 1).rstrip(),
            "* The circuit under test",
            *device_lines(self.devices, self.delicate),
            ".options " + " ".join(f"{key}={value}" for key, value in self.options.items()),
            *(f".nodeset v({node})={volts:.12g}" for node, volts in self.nodesets.items()),
            *(f".ic v({node})={volts:.12g}" for node, volts in self.initial.items()),
            *(f".save {' '.join(self.saved[i : i + 12])}" for i in range(0, len(self.saved), 12)),
            ".control",
            *control,
            "quit",
            ".endc",
            "* The foundry models, cut down to the bins in use",
            self.models,
            ".end",
        ]
        return "\n".join(lines) + "\n"


#: A series resistance is left out while it changes a device's conductance by less than this.
NEGLIGIBLE = 1e-4


def conditioned(device: DeckDevice, resistive: bool = True) -> DeckDevice:
    """A MOSFET without its 50 Ω body network and, unless `resistive`, its series resistance.

    Beside those conductances a pseudo-resistor's femtosiemens are lost to rounding, which is one
    way that operating points come out false.
    """
    if not is_plain_fet(device):
        return device
    dropped = ("rbodymod",) if resistive else ("rbodymod", "nrd", "nrs")
    return replace(device, params={**device.params, **dict.fromkeys(dropped, 0)})


def is_plain_fet(device: DeckDevice) -> bool:
    """Whether it is a MOSFET, and not the core of an extended-drain device."""
    return (
        device.kind == "m" and "." not in device.name and not is_extended_drain_core(device.model)
    )


def conductance(values: Mapping[str, float]) -> float:
    """A MOSFET's conductance from its source, given its operating point."""
    return abs(values["gm"]) + abs(values["gmbs"]) + abs(values["gds"])


def series_ohms(device: DeckDevice) -> float:
    """The larger of a MOSFET's source and drain resistances."""
    squares = max(device.params.get("nrd", 0), device.params.get("nrs", 0))
    return squares * device.sheet_ohms / device.params.get("m", 1)
