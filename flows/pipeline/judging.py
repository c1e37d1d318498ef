"""Taking a run through its steps, and then judging it, once."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict

from flows.design.writing import describe, design_text
from flows.pipeline import datasheet, physical
from flows.pipeline.device_names import named_table, schematic_names
from flows.pipeline.run import Run, Stage, Step
from flows.runs.checks import Check, by_name
from flows.runs.matching import matching_of
from flows.runs.overwrite import sha256
from flows.runs.parts import parts_of
from flows.runs.results import Built, Row, Verdict, View
from topologies.circuit import Role
from verification.common.status import Status
from verification.sweep.results import PointResult


class Stopped(Exception):
    """A run that stops early has met its first failure. This has its checks and its verdict."""

    def __init__(self, checks: Mapping[str, Check], verdict: Verdict) -> None:
        self.checks, self.verdict = checks, verdict
        super().__init__("; ".join(verdict["messages"]))


def take(run: Run, steps: Iterable[Step]) -> None:
    """Take each step whose input is there, and mark the checks of any other as skipped."""
    for step in steps:
        if run.stage.reaches(step.needs):
            step.work(run)
        else:
            for name in step.checks(run):
                skipped: Check = {"status": "skipped", "message": f"not run, as {run.stage.value}"}
                by_name(run.checks)[name] = skipped
        stop_if_failed(run)


def stop_if_failed(run: Run, *, all_found: bool = False) -> None:
    """End a run that stops early. Until `all_found`, a figure that is missing may still come."""
    if not run.plan.stops_early:
        return
    checks, sheet = by_name(run.checks), _sheet(run, all_found)
    if datasheet.misses(sheet) or any(check["status"] != Status.PASS for check in checks.values()):
        raise Stopped(checks, datasheet.verdict(checks, sheet))


def judge(run: Run) -> Built:
    """The verdict, and all that it rests on."""
    c, sheet, design = run.circuit, _sheet(run, all_found=True), run.design
    views = {view: run.views[view] for view in ("schematic", "layout") if view in run.views}
    names = {"layout": schematic_names(c.netlist(), run.extracted)} if run.extracted else {}
    after = {key: metric.value for key, metric in run.metrics.items() if key != datasheet.AREA}
    built: Built = {
        "design": {
            "name": run.whole.name,
            **describe(design, run.spec),
            "citation": design.preset.citation,
            "toml": design_text(design),
        },
        **datasheet.verdict(by_name(run.checks), sheet),
        "area_mm2": physical.area_mm2(run.file(".gds"), run.whole.name),
        "gds_sha256": sha256(run.file(".gds")),
        "metrics": {
            "schematic": views["schematic"].values if "schematic" in views else {},
            "layout": after,
        },
        "datasheet": sheet,
        "checks": run.checks,
        "guards": [{"net": g.net, "by": g.by, "drawn": g.drawn} for g in c.all_guards.values()],
        "supplies_v": {pin.name: pin.value for pin in c.pins_of(Role.SUPPLY)},
        "parts": parts_of(c),
        "matching": matching_of(c),
        "views": {view: _view(found, names.get(view, {})) for view, found in views.items()},
    }
    if run.array:
        built["array"] = run.array
    if run.ladder:
        built["ladder"] = run.ladder
    return built


def curves_of(run: Run) -> dict[str, dict[str, object]]:
    """What the report plots, by view."""
    curves = {view: found.curves for view, found in run.views.items()}
    if "layout" in curves:
        curves["layout"] |= run.curves
    return {view: {key: asdict(own[key]) for key in own} for view, own in curves.items()}


def _sheet(run: Run, all_found: bool) -> list[Row]:
    before = run.views["schematic"].metrics if "schematic" in run.views else {}
    whole = all_found and run.stage is Stage.SIMULATED and not run.partial
    return datasheet.rows(run.spec, before, run.metrics, whole=whole)


def _view(result: PointResult, names: Mapping[str, str]) -> View:
    return {
        "status": result.status.value,
        "benches": result.to_json()["benches"],
        "reduced": list(result.reduced),
        "messages": result.messages,
        "tables": {key: named_table(vars(table), names) for key, table in result.tables.items()},
    }
