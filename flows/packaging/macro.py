"""A hard macro: the GDS, its LEF and Verilog views, its netlists and its report."""

from pathlib import Path
from typing import Any

from flows.design import Design, circuit_of
from flows.packaging import bring_up, target
from flows.packaging.target import Checks, Job, of_faults
from flows.packaging.verilog import black_box
from flows.pipeline import array, physical
from topologies.circuit import Role
from verification.chip.duts import under_test
from verification.gds.reading import read_layout
from verification.signoff.lef import lef_faults
from verification.spice import read_spice

#: An analog pin that is neither an amplifier's input nor its output is an `inout`.
_KINDS = {
    Role.SUPPLY: "power",
    Role.GROUND: "ground",
    **dict.fromkeys((Role.INPUT, Role.INPUT_N, Role.CLOCK), "input"),
    **dict.fromkeys((Role.OUTPUT, Role.OUTPUT_N), "output"),
}


class Macro:
    """One channel, with or without pads, or an array."""

    def __init__(self, design: Design) -> None:
        self.design, self.circuit, self.array = design, circuit_of(design), array.array_of(design)
        self.name = self.array.name if self.array else self.circuit.name

    def settings(self) -> dict[str, Any]:
        """The design says it all."""
        return {}

    def draw(self, job: Job) -> Path:
        """The layout that `neuroamp run` draws, on the origin and with keep-outs for fill."""
        job.progress(f"Laying out {self.name}")
        if self.array:
            gds = array.write(self.array, job.scratch, job.cache)
        else:
            gds = physical.draw(self.circuit, job.scratch / f"{self.name}.gds", job.cache)
        return target.finish_layout(gds, self.name, self.circuit.name, self.circuit.guards)

    def checks(self, job: Job, gds: Path) -> Checks:
        """The package is the folder of a run on the final GDS, with the views added."""
        spice = gds.with_suffix(".spice")  # an array's was written as it was drawn
        if not self.array:
            physical.write_netlist(self.circuit.netlist(), spice, "schematic")
        yield from target.drc_and_lvs(job, gds, spice)
        yield "lef", of_faults(lef_faults(gds, self.write_views(gds, job.folder), self.name))
        yield "fill", target.fill(gds, self.name, self.circuit.name, self.circuit.guards)
        yield "signoff", target.signoff(job, gds, spice)
        yield "run", target.nominal_run(job, self.design, job.folder, gds)[0]
        if not self.array and (self.design.pads or self.design.standalone):
            c = self.circuit
            dut = under_test(c, read_spice(job.folder / f"{c.name}.pex.spice", c.name))
            bonded = bring_up.Bonded(c, {net: net for net in c.pins}, dut)
            yield "bring_up", bring_up.write(job, self.design, bonded)
        if job.sweeps:
            yield "run", target.swept_run(job, self.design, job.folder, gds)

    def write_views(self, gds: Path, folder: Path) -> Path:
        """Write the Verilog black box and the LEF, and give the LEF's path."""
        from layouts.finish.lef import lef_text

        pins: dict = {}
        for net, pin in self.circuit.pins.items():
            count = self.array.channels if self.array and net in self.array.own else 0
            names = [f"{net}[{i}]" for i in range(count)] or [net]
            pins |= dict.fromkeys(names, _KINDS.get(pin.role, "inout"))
        (folder / f"{self.name}.v").write_text(black_box(self.name, pins), encoding="utf-8")
        _layout, cell = read_layout(gds, self.name)
        (lef := folder / f"{self.name}.lef").write_text(lef_text(cell, pins), encoding="utf-8")
        return lef
