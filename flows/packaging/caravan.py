"""A project for chipIgnite's Caravan: the filled wrapper, its checks, and its papers."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import klayout.db as kdb

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.forms import ArrayForm
from flows.design.loading import load_design
from flows.packaging import bring_up, pages, target
from flows.packaging.job import Job
from flows.packaging.scope import in_full
from flows.packaging.verilog import black_box
from flows.pipeline import datasheet, physical
from flows.pipeline.run import Run
from flows.runs.checks import Check, PinsCheck
from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.drawing.cell_layout import write_layout
from pdk_cells.parts.netlist import WIRE_R, Element
from pdk_cells.shuttles import caravan
from topologies.chip.pads import protected
from topologies.circuit import Role
from topologies.shuttles.caravan import check, wrapper_netlist
from verification.benches.catalogue import quick, selected
from verification.benches.channel.trimming import trimmed_field, with_strays
from verification.chip.duts import conditions_in, under_test
from verification.gds.reading import read_layout
from verification.signoff.precheck import CHECKS, run_precheck
from verification.sweep.characterise import characterise

_SHOWN = (
    "gain_db",
    "gain_periodic_db",
    "f_low_hz",
    "f_high_hz",
    "zin_ohm",
    "cin_f",
    "noise_v_rthz",
    "noise_band_vrms",
    "peaking_db",
    "cmrr_db",
    "psrr_db",
)
_OUTPUTS = ("wbs_ack_o", "wbs_dat_o", "la_data_out", "io_out", "io_oeb", "user_irq")
_INOUTS = ("gpio_", "io_analog", "io_clamp", *caravan.SUPPLIES)


class Caravan:
    """A circuit that makes its own bias, with its inputs on the bare pads."""

    def __init__(self, design: Design) -> None:
        if isinstance(design.form, ArrayForm) or circuit_of(design).pins_of(Role.BIAS):
            raise InputError("Caravan's pads leak more than a bias current; set standalone = true")
        if design.form.pads:
            raise InputError("Caravan has the bond pads; leave out pads = true")
        stray_f = caravan.PAD_FARADS + caravan.BOND_FARADS
        self.design = design = load_design(design, ["esd=true", f"conditions.stray_f={stray_f}"])
        self.chip, self.pads = protected(circuit_of(design)), dict[str, str]()
        check(self.chip)

    def settings(self) -> dict[str, Any]:
        """The wrapper's pin for each of the chip's."""
        return {"pins": self.pads}

    def draw(self, job: Job) -> Path:
        """The whole wrapper."""
        from layouts.shuttles.caravan import write_wrapper

        job.means.progress(f"Laying out {self.chip.name} in the wrapper")
        gds = job.scratch / f"{caravan.WRAPPER}.gds"
        self.pads = write_wrapper(self.chip, gds)
        if nets := self._on_power_pads:
            job.notes.append(f"Power pads, whose clamps are not simulated, carry {', '.join(nets)}")
        return target.keep_fill_off(gds, gds.stem, gds.stem, self._guarded)

    @property
    def _on_power_pads(self) -> list[str]:
        return [net for net, pin in self.pads.items() if pin in caravan.POWER_PADS]

    @property
    def _guarded(self) -> list[str]:
        return [self.pads.get(net, net) for net in self.chip.all_guards]

    def check(self, job: Job, gds: Path) -> None:
        """The chip's run is on the whole wrapper, with the chip's own names on its pins."""
        chip = self.chip
        if unwired := [net for net in chip.pins if net not in self.pads]:
            job.notes.append(f"No pad is left for {', '.join(unwired)}")
        renamed = self._renamed(gds, job.scratch)
        own = physical.write_schematic(chip, job.scratch / f"{chip.name}.spice")
        target.check_drc_and_lvs(job, renamed, own)
        spice = self.write_project(gds, job.folder)
        job.record("fill", target.fill(gds, gds.stem, gds.stem, self._guarded))
        job.means.progress("Checking LVS of the wrapper")
        job.record("wrapper_lvs", physical.check_lvs(gds, spice, gds.stem, job.means.cache))
        job.record("signoff", target.signoff(job, renamed, own))
        job.record("precheck", _precheck(job))
        spec = in_full(self.design, job.scope.waived).on(lambda key: key != datasheet.AREA)
        pins = {
            net: pin if pin in caravan.SUPPLIES else f"mprj_io[{caravan.package_pin(pin)}]"
            for net, pin in self.pads.items()
        }
        with job.run("run", self.design, spec, job.folder / "run", job.plan(renamed)) as run:
            job.record("at_pins", self._at_the_pins(job, run))
            bonded = bring_up.Bonded(chip, pins, under_test(chip, run.extracted))
            job.record("bring_up", bring_up.write(job, spec, bonded))

    def _renamed(self, gds: Path, folder: Path) -> Path:
        """The same geometry under the chip's name, with labels on those pins alone that it uses."""
        layout, top = read_layout(gds, caravan.WRAPPER)
        layout.cell(self.chip.name).name, top.name = f"{self.chip.name}_row", self.chip.name
        names, harness = {pin: net for net, pin in self.pads.items()}, caravan.pins()
        for layer in layout.layer_indexes():
            for shape in list(top.shapes(layer).each(kdb.Shapes.STexts)):
                if shape.text_string in names:
                    shape.text_string = names[shape.text_string]
                elif shape.text_string in harness:
                    shape.delete()
        return write_layout(layout, folder / f"{self.chip.name}.gds")

    def _at_the_pins(self, job: Job, run: Run) -> PinsCheck:
        """The datasheet with the pads, the bond wires and their leakage, after trim."""
        job.means.progress("Simulating: at the package's pins")
        design, ground = self.design, self.chip.substrate or ""
        dut, code = (
            under_test(self.chip, run.extracted),
            run.views["layout"].values.get("trim_code"),
        )
        leaks = (
            Element(f"leak{i}", WIRE_R, (net, ground), {"value": caravan.LEAK_OHMS})
            for i, net in enumerate(dut.inputs)
        )
        dut = with_strays(dut, design.conditions.stray_f, *leaks)
        if (field := trimmed_field(dut)) and code is not None:
            dut = dut.trimmed(**{field.name: (code := round(code))})
        conditions = conditions_in(self.chip, run.spec.conditions)
        benches = quick(selected(conditions, dut), dut)
        (found,) = characterise(dut, conditions, benches=benches, cache=job.means.cache)
        shown = {key: found.metrics[key] for key in _SHOWN if key in found.metrics}
        values = {"name": self.chip.name, "harness": caravan, "figures": shown.values()}
        values |= {"on_power_pads": self._on_power_pads, "channels": self.chip.channels}
        pages.render("caravan.md", job.folder / "README.md", design=design, code=code, **values)
        metrics = {key: asdict(metric) for key, metric in shown.items()}
        return {"status": found.status.value, "messages": found.messages, "metrics": metrics}

    def write_project(self, gds: Path, folder: Path) -> Path:
        """Write the files of the harness's template, and give the netlist's path."""
        name = caravan.WRAPPER
        for part in ("gds", "netgen"):
            (folder / part).mkdir(exist_ok=True)
        shutil.copyfile(gds, folder / f"gds/{name}.gds")
        kinds = {
            pin: "output"
            if pin.startswith(_OUTPUTS)
            else "inout"
            if pin.startswith(_INOUTS)
            else "input"
            for pin in caravan.pins()
        }
        pages.write(folder / f"verilog/rtl/{name}.v", black_box(name, kinds, caravan.SUPPLIES))
        used = {
            caravan.package_pin(pin): net
            for net, pin in self.pads.items()
            if pin not in caravan.SUPPLIES
        }
        pages.render("user_defines.v", folder / "verilog/rtl/user_defines.v", used=used)
        pages.write(
            folder / f"lvs/{name}/lvs_config.json", json.dumps(_lvs_config(name), indent=1) + "\n"
        )
        netlist = wrapper_netlist(self.chip, self.pads)
        return physical.write_netlist(netlist, folder / f"netgen/{name}.spice", "schematic")


def _lvs_config(name: str) -> Mapping[str, Any]:
    return {
        "STD_CELL_LIBRARY": "sky130_fd_sc_hvl",
        "INCLUDE_CONFIGS": ["$LVS_ROOT/tech/$PDK/lvs_config.base.json"],
        "TOP_SOURCE": name,
        "TOP_LAYOUT": name,
        "LVS_SPICE_FILES": [f"$UPRJ_ROOT/netgen/{name}.spice"],
        "LAYOUT_FILE": f"$UPRJ_ROOT/gds/{name}.gds",
    }


def _precheck(job: Job) -> Check:
    """Each of its checks must pass, unless it needs a program that is waived."""
    job.means.progress("Running cf-precheck")
    waived = [name for name, needs in CHECKS.items() if {*needs} & {*job.scope.waived}]
    try:
        return target.of_tools(run_precheck(job.folder, job.scope.waived), waived)
    except ToolError as error:
        return {"status": "error", "message": str(error)}
