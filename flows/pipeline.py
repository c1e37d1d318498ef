"""The whole flow: a design to a GDS, its checks, its extraction, its benches and its report."""

import json
import re
import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flows import datasheet, physical
from flows.design import Design, circuit_of, describe, load_design
from flows.folder import default_cache, staged
from pdk_cells.errors import InputError
from verification.sim.characterise import characterise, tool_versions
from verification.sim.dut import Dut
from verification.sim.executors import open_executor
from verification.sim.points import NOMINAL, Point, corner_points, monte_carlo_points
from verification.sim.results import PointResult
from verification.status import Status, worst

SCHEMA = 1
Progress = Callable[[str], None]
_LADDER_BENCHES = ("power", "gain", "impedance", "stability")


def write_gds(design: str | Path | Design, folder: str | Path) -> dict[str, Any]:
    """Write only the layout and the schematic netlist. Nothing is checked."""
    circuit, folder = circuit_of(load_design(design)), Path(folder)
    with staged(folder) as stage:
        gds, spice = physical.draw(circuit, stage)
        area = physical.area_mm2(gds, circuit.name)
    files = {"gds": str(folder / gds.name), "spice": str(folder / spice.name)}
    return {"status": "pass", "top": circuit.name, "area_mm2": area, **files}


def run(
    design: str | Path | Design,
    folder: str | Path,
    *,
    corners: bool = False,
    mc: int = 0,
    seed: int = 0,
    ladder: bool = False,
    resistance: bool = False,
    gds: str | Path | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: str | Path | bool = True,
    progress: Progress = lambda message: None,
) -> dict[str, Any]:
    """Run the flow into `folder` and give what `results.json` holds.

    `gds` checks that layout, say an edited one, in place of drawing one. `cache` is a folder, or
    whether to use the usual one.
    """
    from flows.report import write_report

    design = load_design(design)
    if ladder and not design.ladder:
        raise InputError(f"{design.name} has no variants to compare")
    sweeps = {"corners": corner_points(design.conditions)} if corners else {}
    sweeps |= {"monte_carlo": monte_carlo_points(mc, seed)} if mc else {}
    tools = {"neuroamp": version("neuroamp"), "klayout": version("klayout"), **tool_versions()}
    store = (default_cache() if cache else None) if isinstance(cache, bool) else Path(cache)
    circuit_of(design).blocks()  # refuse a bad design before making its folder
    with open_executor(jobs, scheduler) as executor, staged(Path(folder)) as stage:
        steps = _Steps(executor, store, resistance, progress)
        results, views = steps.build(design, stage, sweeps, Path(gds) if gds else None)
        if ladder:
            results["ladder"] = [steps.variant(design, name, stage) for name in design.ladder]
            for rung in results["ladder"]:
                if rung["status"] != Status.PASS:
                    results["messages"].append(f"variant {rung['name']}: {rung['messages'][0]}")
            statuses = [results["status"], *(rung["status"] for rung in results["ladder"])]
            results["status"] = worst(map(Status, statuses)).value
        results = {"schema": SCHEMA, **results, "tools": tools}
        progress("Writing the report")
        write_report(results, views, design, stage)
        text = json.dumps(results, indent=1, ensure_ascii=False)
        (stage / "results.json").write_text(text + "\n", encoding="utf-8")
    return json.loads(text)


@dataclass(frozen=True)
class _Steps:
    executor: Executor | None
    cache: Path | None
    resistance: bool
    progress: Progress

    def simulate(
        self, design: Design, dut: Dut, points: Sequence[Point], what: str, folder: Path
    ) -> list[PointResult]:
        def tell(done: int, total: int) -> None:
            if total > 1 and done and done * 10 // total > (done - 1) * 10 // total:
                self.progress(f"  {done} of {total} points")

        self.progress(f"Simulating: {what.replace('_', ' ')}")
        decks = folder / "benches" / what
        results = characterise(
            dut,
            design.conditions,
            points,
            executor=self.executor,
            cache=self.cache,
            decks=decks,
            progress=tell,
        )
        for deck in decks.glob("*.cir"):
            deck.replace(decks.with_name(f"{what}_{deck.name}"))
        if cached := sum(result.cached for result in results):
            self.progress(f"  {cached} of {len(results)} from the cache")
        return results

    def build(
        self, design: Design, folder: Path, sweeps: dict[str, Sequence[Point]], given: Path | None
    ) -> tuple[dict[str, Any], dict[str, PointResult]]:
        circuit = circuit_of(design)
        name = circuit.name
        gds, spice = folder / f"{name}.gds", folder / f"{name}.spice"
        if given:
            physical.area_mm2(given, name)
        views = {
            "schematic": self.simulate(design, Dut.of(circuit), [NOMINAL], "schematic", folder)[0]
        }
        datasheet.check_names(design, views["schematic"])
        if given:
            shutil.copyfile(given, gds)
            physical.write_netlist(circuit.netlist(), spice, "schematic")
        else:
            self.progress(f"Laying out {name}")
            physical.draw(circuit, folder)
        area = physical.area_mm2(gds, name)
        self.progress("Checking DRC and LVS")
        checks, netlist = physical.check(gds, spice, name), None
        skipped = {"status": "skipped", "message": "the layout is not the circuit"}
        checks |= dict.fromkeys(("pex", "benches", *sweeps), skipped)
        if checks["lvs"]["status"] == Status.PASS:
            self.progress("Extracting")
            how = (design.field_nets, self.resistance, self.cache)
            checks["pex"], netlist = physical.extract(gds, circuit, *how)
        if netlist:
            physical.write_netlist(netlist, folder / f"{name}.pex.spice", "extracted")
            dut = Dut.of(circuit, netlist)
            layout = views["layout"] = self.simulate(design, dut, [NOMINAL], "layout", folder)[0]
            checks["benches"] = {"status": layout.status.value, "messages": layout.messages}
            for what, points in sweeps.items():
                found = self.simulate(design, dut, points, what, folder)
                checks[what] = datasheet.sweep(design, found, random=what == "monte_carlo")
        sheet = datasheet.rows(design, views["schematic"], views.get("layout"), area)
        statuses = [item["status"] for item in (*checks.values(), *sheet) if item["status"]]
        values = {view: result.values for view, result in views.items()}
        results = {
            "design": {"name": name, **describe(design)},
            "status": worst(map(Status, statuses)).value,
            "messages": [*_complaints(checks), *datasheet.misses(sheet)],
            "area_mm2": area,
            "checks": checks,
            "metrics": {"schematic": {}, "layout": {}} | values,
            "benches": {view: result.to_json()["benches"] for view, result in views.items()},
            "datasheet": sheet,
            "wiring": physical.wiring(circuit, checks["pex"]),
        }
        return results, views

    def variant(self, design: Design, name: str, stage: Path) -> dict[str, Any]:
        """One rung of the ladder, laid out, checked and extracted in its own right."""
        self.progress(f"Variant {name}")
        params = design.params.replace(**design.ladder[name])
        conditions = design.conditions.replace(benches=_LADDER_BENCHES)
        rung = replace(design, params=params, conditions=conditions, limits={}, corner_limits={})
        folder = stage / "ladder" / re.sub(r"\W", "_", name)
        folder.mkdir(parents=True, exist_ok=True)
        results, _ = self.build(rung, folder, {}, None)
        return {
            "name": name,
            "parameters": dict(design.ladder[name]),
            "paper_zin_ohm": design.paper_ladder.get(name),
            "checks": {key: {"status": c["status"]} for key, c in results["checks"].items()},
            **{key: results[key] for key in ("status", "messages", "area_mm2", "metrics")},
        }


def findings(check: dict[str, Any]) -> list[str]:
    """What a check has to say, a line at a time."""
    lines = [check["message"]] if check.get("message") else []
    lines += check.get("messages", [])
    for item in (*check.get("violations", ()), *check.get("mismatches", ())):
        if isinstance(item, dict):
            where = " at ({:g}, {:g}) µm".format(*item["bbox_um"]) if item.get("bbox_um") else ""
            words = filter(None, (item.get("rule"), item.get("message") or json.dumps(item)))
            item = ": ".join(words) + where
        lines.append(str(item))
    return lines


def _complaints(checks: dict[str, dict[str, Any]]) -> list[str]:
    lines = []
    for name, check in checks.items():
        if check["status"] in (Status.FAIL, Status.ERROR):
            found = findings(check) or [check["status"]]
            lines += [f"{name}: {line}" for line in found[:5]]
            lines += [f"{name}: and {len(found) - 5} more"] if len(found) > 5 else []
    return lines
