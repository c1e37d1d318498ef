"""One design through every step: simulate, lay out, check, extract, simulate again and judge."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from flows import datasheet, physical
from flows.design import Design, circuit_of, describe
from flows.devices import named_table, schematic_names
from flows.findings import TITLES, complaints
from flows.saved import sha256
from verification.benches.catalogue import selected
from verification.sim.characterise import characterise
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sim.results import PointResult
from verification.sim.stock import in_place_of
from verification.status import Status, worst

Progress = Callable[[str], None]
Views = dict[str, PointResult]
_LADDER_BENCHES = ("power", "gain", "impedance", "stability")


@dataclass(frozen=True)
class Steps:
    """How a run's steps are done. `benches`, if given, are the only ones run."""

    executor: Executor | None
    cache: Path | None
    resistance: bool | None
    benches: Sequence[str] | None
    progress: Progress

    def build(
        self,
        design: Design,
        folder: Path,
        sweeps: Mapping[str, Sequence[Point]],
        given: Path | None = None,
    ) -> tuple[dict[str, Any], Views]:
        """Write a design's files into `folder`, and give its results and nominal readings."""
        circuit = circuit_of(design)
        name = circuit.name
        gds, spice = folder / f"{name}.gds", folder / f"{name}.spice"
        physical.write_netlist(circuit.netlist(), spice, "schematic")
        views: Views = {}
        if simulated := bool(self.benches or selected(design.conditions, True)):
            views["schematic"] = self._simulate(design, Dut.of(circuit), "schematic", folder)[0]
        if self.benches is None:
            datasheet.check_names(design, views.get("schematic"))
        if given:
            shutil.copyfile(given, gds)
        else:
            self.progress(f"Laying out {name}")
            physical.draw(circuit, gds, self.cache)
        area = physical.area_mm2(gds, name)
        self.progress("Checking DRC and LVS")
        checks, netlist = physical.check(gds, spice, name, self.cache), None
        why = "not run, as LVS did not pass"
        if checks["lvs"]["status"] == Status.PASS:
            self.progress("Extracting")
            how = (design.field_nets, self.resistance, self.cache)
            checks["pex"], netlist = physical.extract(gds, circuit, *how)
            why = "not run, as extraction gave no netlist"
        if netlist:
            netlist = in_place_of(netlist, list(circuit.pins))
            physical.write_netlist(netlist, folder / f"{name}.pex.spice", "extracted")
        if netlist and simulated:
            dut = Dut.of(circuit, netlist)
            views["layout"] = self._simulate(design, dut, "layout", folder)[0]
            checks["benches"] = self._verdict(design, views["layout"])
            for what, points in sweeps.items():
                found = self._simulate(design, dut, what, folder, points)
                random, partial = what == "monte_carlo", self.benches is not None
                checks[what] = datasheet.sweep(design, found, random=random, partial=partial)
        for what in ("pex", "benches", *sweeps) if simulated else ("pex",):
            checks.setdefault(what, {"status": "skipped", "message": why})
        sheet = datasheet.rows(design, views, area, partial=self.benches is not None)
        names = {"layout": schematic_names(circuit.netlist(), netlist)} if netlist else {}
        results = {
            "design": {"name": name, **describe(design)},
            **verdict(checks, sheet),
            "area_mm2": area,
            "gds_sha256": sha256(gds),
            "metrics": {"schematic": {}, "layout": {}} | {v: r.values for v, r in views.items()},
            "datasheet": sheet,
            "checks": checks,
            "guards": [asdict(guard) for guard in circuit.guards.values()],
            "views": {view: _view(found, names.get(view, {})) for view, found in views.items()},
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
        steps = replace(self, benches=None, progress=lambda line: self.progress(f"  {line}"))
        results, _ = steps.build(rung, folder, {})
        return {
            "name": name,
            "parameters": dict(design.ladder[name]),
            "paper_zin_ohm": design.paper_ladder.get(name),
            "checks": {key: {"status": c["status"]} for key, c in results["checks"].items()},
            **{key: results[key] for key in ("status", "messages", "area_mm2", "metrics")},
        }

    def _simulate(
        self,
        design: Design,
        dut: Dut,
        what: str,
        folder: Path,
        points: Sequence[Point] = (NOMINAL,),
    ) -> list[PointResult]:
        def tell(done: int, total: int) -> None:
            if total > 1 and done and done * 10 // total > (done - 1) * 10 // total:
                self.progress(f"  {done} of {total} points")

        self.progress(f"Simulating: {TITLES.get(what, what)}")
        decks = folder / "benches" / what
        results = characterise(
            dut,
            design.conditions,
            points,
            benches=self.benches,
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

    def _verdict(self, design: Design, layout: PointResult) -> dict[str, Any]:
        """The benches' own verdict. With some of the design's left out, it is never a pass."""
        status, messages = layout.status, layout.messages
        wanted = selected(design.conditions, True)
        if left := [b for b in wanted if self.benches is not None and b not in self.benches]:
            status = worst((status, Status.SKIPPED))
            messages.append(f"not run: {', '.join(left)}")
        elif status == Status.SKIPPED:
            messages.append("no bench found anything to measure")
        return {"status": status.value, "messages": messages}


def verdict(
    checks: Mapping[str, Mapping[str, Any]], sheet: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """The status of a run and its reasons. It passes only if every check and every limit does."""
    statuses = [item["status"] for item in (*checks.values(), *sheet) if item["status"]]
    messages = [*complaints(checks), *datasheet.misses(sheet)]
    return {"status": worst(map(Status, statuses)).value, "messages": messages}


def _view(result: PointResult, names: Mapping[str, str]) -> dict[str, Any]:
    plain = result.to_json()
    tables = {key: named_table(asdict(table), names) for key, table in result.tables.items()}
    return {key: plain[key] for key in ("status", "benches", "messages")} | {"tables": tables}
