"""The whole flow: a design to a GDS, its checks, its extraction, its benches and its report."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flows import array, pads, physical
from flows.design import Design, circuit_of, design_text, load_design
from flows.folder import REPORT, RESULTS, cache_folder, files_in, recover, staged
from flows.overwrite import protect, sha256
from flows.saved import CURVES, SCHEMA, SavedRun
from flows.steps import Progress, Steps, verdict
from pdk_cells.errors import InputError
from pdk_cells.sky130.paths import models_origin
from topologies.array import Array
from topologies.circuit import Circuit
from verification.benches.catalogue import resolve, selected
from verification.sim.characterise import tool_versions
from verification.sim.executors import open_executor
from verification.sim.points import corner_points, monte_carlo_points
from verification.status import Status, worst

_REPORT_FILES = (REPORT, "layout.png")


def write_gds(
    design: str | Path | Design, folder: str | Path, *, cache: str | Path | bool = False
) -> dict[str, Any]:
    """Write only the layout and the schematic netlist. Nothing is checked."""
    folder = Path(folder)
    design = load_design(design)
    circuit, channels, top = _buildable(design)
    gds, spice = f"{top}.gds", f"{top}.spice"
    _protect(folder, [gds, spice])
    with staged(folder) as stage:
        if channels:
            array.write(channels, stage, cache_folder(cache))
        else:
            physical.draw(circuit, stage / gds, cache_folder(cache))
            physical.write_netlist(circuit.netlist(), stage / spice, "schematic")
        area = physical.area_mm2(stage / gds, top)
        protect(folder, files_in(stage), stage)
    files = {"gds": str(folder / gds), "spice": str(folder / spice)}
    return {"status": "pass", "top": top, "area_mm2": area, **files}


def run(
    design: str | Path | Design,
    folder: str | Path,
    *,
    corners: bool = False,
    mc: int = 0,
    seed: int = 0,
    ladder: bool = False,
    benches: Sequence[str] | None = None,
    resistance: bool | None = None,
    gds: str | Path | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: str | Path | bool = True,
    report: bool = True,
    progress: Progress = lambda message: None,
) -> dict[str, Any]:
    """Run the flow into `folder` and give what `results.json` holds.

    `benches` runs only those, for a quick look that can't pass. `resistance` extracts that of all
    wires or of none, in place of the supplies' and guards'. `gds` checks that layout, say an edited
    one, in place of drawing one. `cache` is a folder, or whether to use the usual one.
    """
    design, folder, given = load_design(design), Path(folder), Path(gds) if gds else None
    # Bad input is refused before any folder is made or any time is spent.
    _, channels, top = _buildable(design)
    # A layout that is checked where it lies stays the user's.
    kept = given is not None and given.resolve() == (folder / f"{top}.gds").resolve()
    names = [f"{top}{suffix}" for suffix in (".spice", ".pex.spice", ".gds")[: 3 - kept]]
    _protect(folder, [*names, RESULTS, CURVES, *_REPORT_FILES * report])
    if ladder and not design.ladder:
        raise InputError(f"{design.name} has no variants to compare")
    benches = benches or None
    if (corners or mc) and not (benches or selected(design.conditions, True)):
        raise InputError(f"{design.name} has no benches to run at corners or in Monte Carlo")
    named = (*selected(design.conditions, True), *selected(design.conditions, False))
    for name in (*named, *(benches or ())):
        resolve(name)
    if given:
        physical.area_mm2(given, top)
    sweeps = {"corners": corner_points(design.conditions)} if corners else {}
    sweeps |= {"monte_carlo": monte_carlo_points(mc, seed)} if mc else {}
    tools = {"neuroamp": version("neuroamp"), "klayout": version("klayout"), **tool_versions()}
    tools["models_from"] = models_origin()
    options: dict[str, Any] = {"corners": corners, "mc": mc, "seed": seed, "ladder": ladder}
    options |= {"benches": benches, "resistance": resistance, "gds": given and given.name}

    with open_executor(jobs, scheduler) as executor, staged(folder) as stage:
        steps = Steps(executor, cache_folder(cache), resistance, benches, progress)
        if channels:
            results, views = array.build(steps, design, channels, stage, sweeps, given)
        elif design.pads:
            results, views = pads.build(steps, design, stage, sweeps, given)
        else:
            results, views = steps.build(design, stage, sweeps, given)
        if ladder:
            results["ladder"] = [steps.variant(design, name, stage) for name in design.ladder]
            results["checks"]["ladder"] = _ladder_check(results["ladder"])
            results |= verdict(results["checks"], results["datasheet"])
        results["design"] |= {"citation": design.citation, "toml": design_text(design)}
        curves = {v: {key: asdict(c) for key, c in r.curves.items()} for v, r in views.items()}
        (stage / CURVES).write_text(json.dumps(curves), encoding="utf-8")
        files = sorted([*files_in(stage), RESULTS, *_REPORT_FILES * report])
        results = {"schema": SCHEMA, **results, "options": options, "tools": tools, "files": files}
        if report:
            from flows.report import write_report

            progress("Writing the report")
            write_report(SavedRun(stage, json.loads(json.dumps(results))))
        ours = (name for name in files_in(stage) if not (kept and name == f"{top}.gds"))
        results["sha256"] = {name: sha256(stage / name) for name in ours}
        text = json.dumps(results, indent=1, ensure_ascii=False)
        (stage / RESULTS).write_text(text + "\n", encoding="utf-8")
        protect(folder, files, stage)
    return json.loads(text)


def _buildable(design: Design) -> tuple[Circuit, Array | None, str]:
    """The circuit, array and top cell, once they are whole."""
    circuit, channels = circuit_of(design), array.array_of(design)
    circuit.blocks()
    return circuit, channels, (channels or circuit).name


def _protect(folder: Path, names: Sequence[str]) -> None:
    """Refuse, before any time is spent, to write over a user's files."""
    recover(folder)
    protect(folder, names)


def _ladder_check(rungs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {
        "status": worst(Status(rung["status"]) for rung in rungs).value,
        "messages": [f"{rung['name']}: {line}" for rung in rungs for line in rung["messages"][:2]],
    }
