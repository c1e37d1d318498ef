"""A hard macro: the GDS, its LEF and Verilog views, its netlists and its report."""

from pathlib import Path
from typing import Any

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.packaging import bring_up, target
from flows.packaging.job import Job
from flows.packaging.scope import in_full
from flows.packaging.verilog import black_box
from flows.pipeline import physical
from flows.runs.checks import of_faults
from topologies.circuit import Role
from verification.chip.duts import under_test
from verification.gds.reading import read_layout
from verification.signoff.lef import lef_faults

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
        self.design, self.circuit = design, circuit_of(design)
        self.whole = design.form.whole(self.circuit)
        self.name = self.whole.name

    def settings(self) -> dict[str, Any]:
        """The design says it all."""
        return {}

    def draw(self, job: Job) -> Path:
        """The layout that `neuroamp run` draws, on the origin and with keep-outs for fill."""
        job.means.progress(f"Laying out {self.name}")
        gds = physical.draw(self.whole, job.scratch / f"{self.name}.gds", job.means.cache)
        return target.finish_layout(gds, self.name, self.circuit.name, self.circuit.all_guards)

    def check(self, job: Job, gds: Path) -> None:
        """The package is the folder of a run on the final GDS, with the views added."""
        design, c, name = self.design, self.circuit, self.name
        spice = physical.write_schematic(self.whole, gds.with_suffix(".spice"))
        target.check_drc_and_lvs(job, gds, spice)
        job.record("lef", of_faults(lef_faults(gds, self.write_views(gds, job.folder), name)))
        job.record("fill", target.fill(gds, name, c.name, c.all_guards))
        job.record("signoff", target.signoff(job, gds, spice))
        spec = in_full(design, job.scope.waived)
        with job.run("run", design, spec, job.folder, job.plan(gds)) as run:
            if design.form.pads or c.register:  # it can be tried in a lab as it is
                bonded = bring_up.Bonded(
                    c, {net: net for net in c.pins}, under_test(c, run.extracted)
                )
                job.record("bring_up", bring_up.write(job, spec, bonded))

    def write_views(self, gds: Path, folder: Path) -> Path:
        """Write the Verilog black box and the LEF, and give the LEF's path."""
        from layouts.finish.lef import lef_text

        pins: dict = {net: _KINDS.get(pin.role, "inout") for net, pin in self.whole.pins.items()}
        (folder / f"{self.name}.v").write_text(black_box(self.name, pins), encoding="utf-8")
        _layout, cell = read_layout(gds, self.name)
        (lef := folder / f"{self.name}.lef").write_text(lef_text(cell, pins), encoding="utf-8")
        return lef
