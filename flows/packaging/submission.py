"""The files that Tiny Tapeout asks for: GDS, LEF, Verilog, `info.yaml` and `docs/info.md`."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from flows.design import Design
from flows.packaging.target import Job
from flows.quantities import show
from pdk_cells import tinytapeout as tt
from topologies.blocks import measurement
from topologies.circuit import Pin, Role
from topologies.tinytapeout import Tile
from verification.gds import read_layout
from verification.tinytapeout import lab

NO_AUTHOR = "Your name"
_NAMES = {
    measurement.DRIVE: "Input, through the series resistor",
    measurement.DIFFERENCE: "Test bench output",
    measurement.SHORT: "Short the series resistor",
    Role.INPUT: "Input",
    Role.INPUT_N: "Inverting input",
    Role.OUTPUT: "Buffered output",
    Role.OUTPUT_N: "Buffered inverting output",
    Role.CLOCK: "Clock",
    Role.SUPPLY: "Supply",
    Role.GROUND: "Ground",
}


def write(
    job: Job, design: Design, tile: Tile, gds: Path, author: str | None, figures: Mapping[str, Any]
) -> None:
    """Write them all. `figures` are those of the amplifier `alone`, `inside` and in the `lab`."""
    write_views(tile, gds, job.folder)
    if not author:
        job.notes.append("info.yaml names no author; give --author")
    write_info(tile, design.summary, author or NO_AUTHOR, job.folder)
    rest = dict(figures["lab"]["tables"]["levels"])
    pins = [
        (pin, _title(tile.circuit.pins[net]), _hook_up(tile.circuit.pins[net], rest), rest.get(net))
        for net, pin in tile.wiring.items()
    ]
    _render(
        "info.md",
        job.folder / "docs/info.md",
        design=design,
        pins=pins,
        at={net: f"`{pin}`" for net, pin in tile.wiring.items()},
        outputs=[
            f"`{tile.wiring[p.name]}`" for p in tile.circuit.pins_of(Role.OUTPUT, Role.OUTPUT_N)
        ],
        bench=measurement,
        setup=lab,
        tt=tt,
        **figures,
    )


def write_views(tile: Tile, gds: Path, folder: Path) -> None:
    """The GDS, the LEF and the Verilog stub."""
    from layouts.lef import lef_text

    kinds = {net: "ground" if net == tt.GROUND else "power" for net in tile.slot.power}
    for kind, names in (("input", tt.INPUTS), ("output", tt.OUTPUTS), ("inout", tt.ANALOG)):
        kinds |= dict.fromkeys(names, kind)
    _layout, cell = read_layout(gds, tile.name)
    _write(folder / f"lef/{tile.name}.lef", lef_text(cell, kinds))
    (folder / "gds").mkdir(exist_ok=True)
    shutil.copyfile(gds, folder / f"gds/{tile.name}.gds")
    _render("project.v", folder / "src/project.v", name=tile.name, power=tile.slot.power)


def write_info(tile: Tile, summary: str, author: str, folder: Path) -> None:
    """`info.yaml`."""
    used = {pin: _title(tile.circuit.pins[net]) for net, pin in tile.wiring.items()}
    clocks = tile.circuit.pins_of(Role.CLOCK)
    pinout = {
        f"{bus}[{bit}]": used.get(f"{bus}_in[{bit}]", "")
        for bus in ("ui", "uo", "uio")
        for bit in range(8)
    }
    project = {
        "title": f"Neural amplifier ({tile.name.removeprefix(tt.PREFIX)})",
        "author": author,
        "discord": "",
        "description": summary or "A neural-recording amplifier",
        "language": "Analog",
        "clock_hz": round(clocks[0].value or 0) if clocks else 0,
        "tiles": tile.slot.tiles,
        "analog_pins": tile.analog_pins,
        "uses_3v3": tile.slot.uses_3v3,
        "top_module": tile.name,
        "source_files": ["project.v"],
    }
    pinout |= {pin: used.get(pin, "") for pin in tt.ANALOG[: tt.ANALOG_PINS]}
    info = {"project": project, "pinout": pinout, "yaml_version": 6}
    _write(folder / "info.yaml", yaml.safe_dump(info, sort_keys=False, allow_unicode=True))


def _title(pin: Pin) -> str:
    return _NAMES.get(pin.name) or _NAMES.get(pin.role) or pin.name


def _hook_up(pin: Pin, rest: Mapping[str, float]) -> str:
    """What the lab connects to a pin."""
    value = pin.value or 0
    if pin.name == measurement.SHORT:
        return "Low; high where the procedure says"
    if pin.role in (Role.INPUT, Role.INPUT_N):
        return f"Generator, with a DC level of {show(value, 'V')}"
    if pin.role == Role.BIAS and value < 0:
        ohms = show(rest[pin.name] / -value, "Ω")
        return f"Draw {show(-value, 'A')} out, with a source meter or about {ohms} to ground"
    if pin.role == Role.BIAS:
        return f"Feed {show(value, 'A')} in"
    if pin.role == Role.CLOCK:
        return show(value, "Hz")
    if pin.role in (Role.SUPPLY, Role.GROUND):
        return f"{show(value, 'V')}, from the board"
    return "Probe or lock-in amplifier" if pin.value is None else f"{show(value, 'V')}, low noise"


def _render(template: str, path: Path, **values: Any) -> None:
    pages = Environment(
        loader=PackageLoader("flows.packaging"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["show"] = show
    _write(path, pages.get_template(template).render(**values))


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
