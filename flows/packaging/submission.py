"""The files that Tiny Tapeout asks for: GDS, LEF, Verilog, `info.yaml` and `docs/info.md`."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from flows.common.quantities import show
from flows.design.design import Design
from flows.packaging import pages
from flows.packaging.bring_up import hook_up, title
from flows.packaging.job import Job
from pdk_cells.shuttles import tinytapeout as tt
from topologies.circuit import Pin, Role
from topologies.shuttles import measurement
from topologies.shuttles.tinytapeout import Tile
from verification.benches.chip import lab
from verification.gds.reading import read_layout

NO_AUTHOR = "Your name"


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
        (pin, title(tile.circuit.pins[net]), _hook_up(tile.circuit.pins[net], rest), rest.get(net))
        for net, pin in tile.pin_of.items()
    ]
    pages.render(
        "info.md",
        job.folder / "docs/info.md",
        design=design,
        conditions=design.conditions,
        is_channel=bool(tile.circuit.register),
        pins=pins,
        at={net: f"`{pin}`" for net, pin in tile.pin_of.items()},
        outputs=[
            f"`{tile.pin_of[p.name]}`" for p in tile.circuit.pins_of(Role.OUTPUT, Role.OUTPUT_N)
        ],
        bench=measurement,
        setup=lab,
        tt=tt,
        **figures,
    )


def write_views(tile: Tile, gds: Path, folder: Path) -> None:
    """The GDS, the LEF and the Verilog stub."""
    from layouts.finish.lef import lef_text

    kinds = {net: "ground" if net == tt.GROUND else "power" for net in tile.slot.power}
    for kind, names in (("input", tt.INPUTS), ("output", tt.OUTPUTS), ("inout", tt.ANALOG)):
        kinds |= dict.fromkeys(names, kind)
    _layout, cell = read_layout(gds, tile.name)
    pages.write(folder / f"lef/{tile.name}.lef", lef_text(cell, kinds))
    (folder / "gds").mkdir(exist_ok=True)
    shutil.copyfile(gds, folder / f"gds/{tile.name}.gds")
    pages.render("project.v", folder / "src/project.v", name=tile.name, power=tile.slot.power)


def write_info(tile: Tile, summary: str, author: str, folder: Path) -> None:
    """`info.yaml`."""
    used = {pin: title(tile.circuit.pins[net]) for net, pin in tile.pin_of.items()}
    clocks = tile.circuit.pins_of(Role.CLOCK)
    pinout = {
        f"{bus}[{bit}]": used.get(f"{bus}_in[{bit}]") or used.get(f"{bus}_out[{bit}]", "")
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
    pages.write(folder / "info.yaml", yaml.safe_dump(info, sort_keys=False, allow_unicode=True))


def _hook_up(pin: Pin, rest: Mapping[str, float]) -> str:
    """What the lab connects to a pin."""
    value = pin.value or 0
    if pin.name == measurement.SHORT:
        return "Low; high where the procedure says"
    if pin.role == Role.BIAS and value < 0:
        ohms = show(rest[pin.name] / -value, "Ω")
        return f"Draw {show(-value, 'A')} out, with a source meter or about {ohms} to ground"
    return hook_up(pin)
