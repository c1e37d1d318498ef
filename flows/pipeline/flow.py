"""A whole run: a design in, and a folder with a verdict out. `forms` has the steps between."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flows.design.circuits import circuit_of, drawable_circuit
from flows.design.design import Design
from flows.design.loading import Source, load_design
from flows.design.spec import Spec
from flows.pipeline import coverage, physical
from flows.pipeline.forms import spec_of_a_run, steps_of
from flows.pipeline.judging import curves_of, judge, take
from flows.pipeline.plan import Means, Plan, Progress
from flows.pipeline.run import Run
from flows.pipeline.steps.amplifier import take_nominal_steps
from flows.pipeline.steps.ladder import CLIMB_LADDER
from flows.pipeline.steps.sweeps import SWEEP
from flows.pipeline.user_bench import SUFFIXES
from flows.runs.matching import matching_of
from flows.runs.overwrite import protect, sha256
from flows.runs.results import Results, WrittenGds
from flows.runs.run_folder import REPORT, RESULTS, cache_folder, files_in, recover, staged
from flows.runs.saved_run import CURVES, SCHEMA, SavedRun
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.paths import models_origin
from topologies.circuit import Circuit
from topologies.conditions import Corner
from verification.benches.catalogue import resolve, selected
from verification.chip.duts import conditions_in, under_test
from verification.sim.points import Point
from verification.sweep.characterise import characterise
from verification.sweep.executors import open_executor
from verification.sweep.results import PointResult
from verification.sweep.tasks import tool_versions

_REPORT_FILES = (REPORT, "layout.png")
_RECORDED = ("corners", "mc", "seed", "ladder", "benches", "resistance")


def write_gds(
    design: Source, folder: str | Path, *, cache: str | Path | bool = False
) -> WrittenGds:
    """Write only the layout and the schematic netlist. Nothing is checked.

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        folder: Where `NAME.gds` and `NAME.spice` go. A user's own file there is never replaced.
        cache: A folder of earlier results, or whether to use the usual one.

    Example:
        >>> write_gds("lcn", "out")["gds"]
        'out/lcn.gds'
    """
    folder = Path(folder)
    design = load_design(design)
    circuit = drawable_circuit(design)
    whole = design.form.whole(circuit)
    top = whole.name
    gds, spice = f"{top}.gds", f"{top}.spice"
    _protect(folder, [gds, spice])
    with staged(folder) as stage:
        physical.draw(whole, stage / gds, cache_folder(cache))
        physical.write_schematic(whole, stage / spice)
        area = physical.area_mm2(stage / gds, top)
        protect(folder, files_in(stage), stage)
    return WrittenGds(
        status="pass",
        top=top,
        area_mm2=area,
        gds=str(folder / gds),
        spice=str(folder / spice),
        matching=matching_of(circuit),
    )


def simulate(
    design: Source,
    benches: Sequence[str] | None = None,
    *,
    corner: Corner = "tt",
    temperature_c: float | None = None,
    cache: str | Path | bool = True,
) -> PointResult:
    """Simulate a design's schematic at one point. Nothing is laid out, and no limit is judged.

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        benches: The names of the benches to run; the design's own if not given.
        corner: The process corner, such as `tt` or `ss`.
        temperature_c: The temperature in °C; the design's own if not given.
        cache: A folder of earlier results, or whether to use the usual one.

    Example:
        >>> round(simulate("capacitive-feedback", ["gain"]).values["gain_db"])
        40
    """
    design = load_design(design)
    circuit, point = circuit_of(design), Point(corner=corner, temperature_c=temperature_c)
    conditions = conditions_in(circuit, design.conditions)
    benches = benches or selected(conditions, circuit)
    return characterise(
        under_test(circuit), conditions, [point], benches=benches, cache=cache_folder(cache)
    )[0]


def run(
    design: Source,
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
) -> Results:
    """Lay out, check, extract and simulate a design, and give what `results.json` then holds.

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        folder: Where the run's files go. A user's own file there is never replaced.
        corners: Judge the layout at every corner of process, wiring, supply and temperature too.
        mc: The number of Monte Carlo runs.
        seed: The seed of those runs.
        ladder: Build and compare the preset's variants too.
        benches: Run only these benches, for a quick look that can't pass.
        resistance: Extract that of all wires or of none, in place of the supplies' and guards'.
        gds: A layout to check, say an edited one, in place of drawing one.
        jobs: How many cores to use, for every process and thread together; all if `None`.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        cache: A folder of earlier results, or whether to use the usual one.
        report: Whether to write `report.html` and `layout.png`.
        progress: Called with a line of text as each step begins.

    Example:
        >>> results = run("lcn", "runs/lcn")
        >>> results["status"], results["metrics"]["layout"]["zin_ohm"] > 100e9
        ('pass', True)
    """
    plan = Plan(
        corners=corners,
        mc=mc,
        seed=seed,
        ladder=ladder,
        benches=benches or None,
        resistance=resistance,
        gds=Path(gds) if gds else None,
        report=report,
    )
    design, folder = load_design(design), Path(folder)
    spec = spec_of_a_run(design)
    with open_executor(jobs, scheduler) as executor:
        means = Means(cache_folder(cache), executor, progress)
        with started(design, spec, folder, plan, means) as under_way:
            return finish(under_way, folder)


@contextmanager
def started(design: Design, spec: Spec, folder: Path, plan: Plan, means: Means) -> Iterator[Run]:
    """A run whose nominal steps have been taken. Its files move in when the block ends well."""
    # Bad input is refused before any folder is made or any time is spent.
    circuit = drawable_circuit(design)
    whole = design.form.whole(circuit)
    suffixes = (".spice", ".pex.spice", *SUFFIXES)
    files = [*(whole.name + suffix for suffix in suffixes), RESULTS, CURVES, *_reports(plan)]
    layout = f"{whole.name}.gds"
    _protect(folder, files if _lies_in(folder, layout, plan) else [layout, *files])
    _check_plan(design, spec, circuit, plan)
    if plan.gds:
        physical.area_mm2(plan.gds, whole.name)
    tool_versions()
    with staged(folder) as stage:
        under_way = Run(design, spec, circuit, whole, steps_of(design.form), stage, plan, means)
        take_nominal_steps(under_way)
        yield under_way


def finish(run: Run, folder: Path) -> Results:
    """Sweep a run that is bound for `folder`, judge it, and write its results and its report."""
    plan, stage = run.plan, run.folder
    take(run, [SWEEP, CLIMB_LADDER] if plan.ladder else [SWEEP])
    (stage / CURVES).write_text(json.dumps(curves_of(run)), encoding="utf-8")
    simulated = {name for view in run.views.values() for name in view.readings}
    options: dict[str, Any] = {key: getattr(plan, key) for key in _RECORDED}
    tools = {"neuroamp": version("neuroamp"), "klayout": version("klayout"), **tool_versions()}
    results: Results = {
        "schema": SCHEMA,
        **judge(run),
        "left_out": coverage.left_out(run.spec, run.circuit, simulated),
        "options": options | {"gds": plan.gds and plan.gds.name},
        "tools": tools | {"models_from": models_origin()},
        "files": sorted([*files_in(stage), RESULTS, *_reports(plan)]),
    }
    if plan.report:
        from flows.report.page import write_report

        run.means.progress("Writing the report")
        write_report(SavedRun(stage, json.loads(json.dumps(results))))
    ours = (name for name in files_in(stage) if not _lies_in(folder, name, plan))
    results["sha256"] = {name: sha256(stage / name) for name in ours}
    text = json.dumps(results, indent=1, ensure_ascii=False)
    (stage / RESULTS).write_text(text + "\n", encoding="utf-8")
    protect(folder, results["files"], stage)
    return json.loads(text)


def _reports(plan: Plan) -> tuple[str, ...]:
    return _REPORT_FILES if plan.report else ()


def _lies_in(folder: Path, name: str, plan: Plan) -> bool:
    """Whether a file is the layout that was given. One checked where it lies stays the user's."""
    return plan.gds is not None and plan.gds.resolve() == (folder / name).resolve()


def _check_plan(design: Design, spec: Spec, circuit: Circuit, plan: Plan) -> None:
    nominal, away = (selected(spec.conditions, circuit, at_tt) for at_tt in (True, False))
    if plan.ladder and not design.preset.ladder:
        raise InputError(f"{design.name} has no variants to compare")
    if plan.sweeps(spec.conditions) and not (plan.benches or nominal):
        raise InputError(f"{design.name} has no benches to run at corners or in Monte Carlo")
    resolve((*nominal, *away, *(plan.benches or ())), circuit)


def _protect(folder: Path, names: Sequence[str]) -> None:
    """Refuse, before any time is spent, to write over a user's files."""
    recover(folder)
    protect(folder, names)
