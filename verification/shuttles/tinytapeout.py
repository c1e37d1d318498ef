"""The rules of an analog slot, checked on the files of a submission."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import klayout.db as kdb
import yaml

from pdk_cells.common.errors import InputError
from pdk_cells.shuttles import tinytapeout as tt
from pdk_cells.sky130.layers import LAYERS, METALS, NO_FILL, SEAL_RING, label_layer, pin_layer
from verification.common.text import read_text
from verification.drc.check import well_violations
from verification.extract import extract_layout
from verification.gds.reading import microns, read_layout, shapes_on
from verification.signoff.lef import lef_faults, pins_of

_ALLOWED = {*LAYERS.values(), *NO_FILL} - {LAYERS[name] for name in SEAL_RING}
_ALLOWED |= {purpose(metal) for metal in METALS for purpose in (label_layer, pin_layer)}


@dataclass(frozen=True)
class _Submission:
    folder: Path
    info: dict[str, Any]
    slot: tt.Slot
    layout: kdb.Layout
    cell: kdb.Cell

    def file(self, kind: str) -> Path:
        return self.folder / kind / f"{self.info['project']['top_module']}.{kind}"

    def drawn(self, layer: str) -> kdb.Region:
        return kdb.Region(shapes_on(self.cell, LAYERS[layer]))


def slot_faults(folder: str | Path) -> dict[str, list[str]]:
    """For each rule, the ways in which a submission folder breaks it."""
    folder = Path(folder)
    try:
        info = yaml.safe_load(read_text(folder / "info.yaml"))
        project = info["project"]
        slot = tt.Slot(project["tiles"], bool(project.get("uses_vapwr", project.get("uses_3v3"))))
        top, _ = project["top_module"], slot.box
    except (yaml.YAMLError, KeyError, TypeError):
        raise InputError(f"{folder / 'info.yaml'} names no top module in an analog slot") from None
    files = (f"gds/{top}.gds", f"lef/{top}.lef", "src/project.v", "docs/info.md")
    if missing := [name for name in files if not (folder / name).is_file()]:
        return {"files": [f"{name} is missing" for name in missing]}
    found = _Submission(folder, info, slot, *read_layout(folder / files[0], top))
    return {"files": [], **{name: list(rule(found)) for name, rule in _RULES.items()}}


def _cells(s: _Submission) -> Iterator[str]:
    if len(s.layout.top_cells()) > 1:
        yield "the GDS has more than one top cell"
    if not s.cell.name.startswith(tt.PREFIX):
        yield f"the top cell's name must begin with {tt.PREFIX}"
    for cell in s.layout.each_cell():
        if not re.fullmatch(tt.CELL_NAME, cell.name):
            yield f"the cell name {cell.name} may hold only letters, digits, _, $ and -"


def _boundary(s: _Submission) -> Iterator[str]:
    outline = kdb.Region(kdb.Box(*s.slot.box))
    own = s.cell.shapes(s.layout.layer(*LAYERS["boundary"])).each(kdb.Shapes.SRegions)
    if not (s.drawn("boundary") ^ outline).is_empty():
        yield f"the prBoundary is not the slot's {microns(outline.bbox())} µm"
    elif all(shape.bbox() != outline.bbox() for shape in own):
        yield "the prBoundary must be one rectangle in the top cell"
    if s.cell.bbox() + outline.bbox() != outline.bbox():
        yield f"shapes reach outside the slot, to {microns(s.cell.bbox())} µm"


def _layers(s: _Submission) -> Iterator[str]:
    for index in s.layout.layer_indexes():
        info = s.layout.get_info(index)
        if s.cell.bbox(index).empty():
            continue
        if info.layer == LAYERS["met5"][0]:
            yield f"met5 ({info}) is the shuttle's"
        elif (info.layer, info.datatype) not in _ALLOWED:
            yield f"{info} is no layer that a tile is known to be allowed"


def _pins(s: _Submission) -> Iterator[str]:
    drawn, frame = pins_of(s.cell), s.slot.pins
    for name, box in frame.items():
        if name not in drawn:
            yield f"the pin {name} is missing"
        elif not (drawn[name]["met4"] ^ kdb.Region(kdb.Box(*box))).is_empty():
            yield f"the pin {name} is not on met4 at {microns(kdb.Box(*box))} µm"
    for name in drawn.keys() - {*frame, *s.slot.power}:
        yield f"the slot has no pin {name}"


def _power(s: _Submission) -> Iterator[str]:
    drawn, height = pins_of(s.cell), s.slot.box[3]
    lef = read_text(s.file("lef"))
    for net in s.slot.power:
        stripes = list(drawn[net]["met4"].each_merged()) if net in drawn else []
        if not stripes:
            yield f"{net} has no stripe on met4"
        for box in (stripe.bbox() for stripe in stripes):
            if box.width() < tt.STRIPE_WIDTH:
                yield f"a {net} stripe is narrower than {tt.STRIPE_WIDTH / 1000} µm"
            if max(box.bottom, height - box.top) > tt.STRIPE_REACH:
                yield f"a {net} stripe ends over {tt.STRIPE_REACH / 1000:g} µm from top or bottom"
        use = "GROUND" if net == tt.GROUND else "POWER"
        if not re.search(rf"PIN {net}\s((?!END).)*USE {use} ;", lef, re.DOTALL):
            yield f"the LEF does not give {net} the use {use}"


def _analog(s: _Submission) -> Iterator[str]:
    count, pinout = s.info["project"].get("analog_pins", 0), s.info.get("pinout", {})
    if not 1 <= count <= tt.ANALOG_PINS:
        yield f"analog_pins must be 1 to {tt.ANALOG_PINS}"
    met4, vias = s.drawn("met4"), s.drawn("via3")
    for i, name in enumerate(tt.ANALOG):
        pin = kdb.Region(kdb.Box(*s.slot.pins[name]))
        wired = not ((met4 & (pin.sized(tt.ANALOG_HALO) - pin)) + (vias & pin)).is_empty()
        if wired != (i < count):
            yield f"{name} is {'' if wired else 'not '}wired, but analog_pins is {count}"
        if wired != bool(pinout.get(name)):
            yield f"{name} must be described in the pinout if, and only if, it is wired"


def _outputs(s: _Submission) -> Iterator[str]:
    found = extract_layout(s.file("gds"), s.cell.name)
    net = {label.text: label.net for label in found.pins}
    ties = [set(d.element.nodes) for d in found.devices if d.element.model == "res_generic_m4"]
    pinout = s.info.get("pinout", {})
    for name in (name for name in tt.OUTPUTS if not pinout.get(name.replace("uo_out", "uo"))):
        ends = {net.get(name), net.get(tt.GROUND)}
        if len(ends) > 1 and ends not in ties:
            yield f"the unused output {name} is not tied to {tt.GROUND}"


def _wells(rule: str, s: _Submission) -> Iterator[str]:
    for violation in well_violations(s.cell):
        if violation.rule == rule:
            yield "{} at ({:g}, {:g}) µm".format(violation.message, *violation.bbox_um)


def _verilog(s: _Submission) -> Iterator[str]:
    text = re.sub(r"//.*", "", read_text(s.folder / "src/project.v"))
    if not re.search(rf"\bmodule\s+{s.cell.name}\b", text):
        yield f"src/project.v has no module {s.cell.name}"
    ports = dict.fromkeys(name.partition("[")[0] for name in (*s.slot.pins, *s.slot.power))
    for port in (*ports, tt.HIGH_SUPPLY):
        if bool(re.search(rf"\b{port}\b", text)) != (port in ports):
            yield f"src/project.v must {'' if port in ports else 'not '}have the port {port}"


_RULES: dict[str, Callable[[_Submission], Any]] = {
    "cells": _cells,
    "boundary": _boundary,
    "layers": _layers,
    "pins": _pins,
    "power": _power,
    "analog_pins": _analog,
    "unused_outputs": _outputs,
    "urpm_to_nwell": partial(_wells, "urpm.nwell"),
    "lvtn_in_nwell": partial(_wells, "lvtn.10"),
    "hvtp_in_nwell": partial(_wells, "hvtp.nwell"),
    "lef": lambda s: lef_faults(s.file("gds"), s.file("lef"), s.cell.name),
    "verilog": _verilog,
}
