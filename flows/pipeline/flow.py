"""A whole run: a design in, and a folder with a verdict out.

`steps.STEPS` takes one design from its schematic to its simulated layout. An array, a design
with pads, a standalone channel and a chip each wrap those steps, and `_builder` chooses among them.
A package wraps `run` in turn: see `flows.packaging`.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flows.design import Design, circuit_of, design_text, load_design
from flows.design.blame import blamed
from flows.pipeline import array, channel, chip, coverage, pads, physical
from flows.pipeline.added_figures import judge_again
from flows.pipeline.ladder import check_of, variant
from flows.pipeline.steps import Progress, Steps, Sweeps, Views
from flows.pipeline.user_bench import SUFFIXES
from flows.runs.matching import matching_of
from flows.runs.overwrite import protect, sha256
from flows.runs.results import Built, Results, WrittenGds
from flows.runs.run_folder import REPORT, RESULTS, cache_folder, files_in, recover, staged
from flows.runs.saved_run import CURVES, SCHEMA, SavedRun
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.paths import models_origin
from topologies.chip.array import Array
from topologies.circuit import Circuit
from topologies.conditions import Conditions, Corner
from verification.benches.catalogue import resolve, selected
from verification.chip.duts import conditions_in, under_test
from verification.sim.points import Point, corner_points, monte_carlo_points, wiring_points
from verification.sweep.characterise import characterise, tool_versions
from verification.sweep.executors import open_executor
from verification.sweep.results import PointResult

_REPORT_FILES = (REPORT, "layout.png")
_RECORDED = ("corners", "mc", "seed", "ladder", "benches", "resistance")


@dataclass(frozen=True)
class Plan:
    """The arguments of `run`, and those of `Steps` that a tapeout adds."""

    corners: bool = False
    mc: int = 0
    seed: int = 0
    ladder: bool = False
    benches: Sequence[str] | None = None
    resistance: bool | None = None
    gds: Path | None = None
    jobs: int | None = 1
    scheduler: str | None = None
    cache: Path | None = None
    report: bool = True
    thorough: bool = False
    waived: tuple[str, ...] = ()


def write_gds(
    design: str | Path | Design, folder: str | Path, *, cache: str | Path | bool = False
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
    return WrittenGds(
        status="pass",
        top=top,
        area_mm2=area,
        gds=str(folder / gds),
        spice=str(folder / spice),
        matching=matching_of(circuit),
    )


def simulate(
    design: str | Path | Design,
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
        jobs=jobs,
        scheduler=scheduler,
        cache=cache_folder(cache),
        report=report,
    )
    return carry_out(load_design(design), Path(folder), plan, progress)


def sweeps_of(conditions: Conditions, corners: bool, mc: int, seed: int) -> Sweeps:
    """The points of the sweeps that are asked for, by the name of each one's check."""
    sweeps: dict[str, Sequence[Point]] = {}
    if corners:
        sweeps["corners"] = [*corner_points(conditions), *wiring_points(conditions)]
    if mc:
        sweeps["monte_carlo"] = monte_carlo_points(mc, seed)
    return sweeps


def carry_out(design: Design, folder: Path, plan: Plan, progress: Progress) -> Results:
    """What `run` does. A thorough plan ends in `Stopped` at its first failure, with no files."""
    # Bad input is refused before any folder is made or any time is spent.
    circuit, _, top = _buildable(design)
    given, report_files = plan.gds, _REPORT_FILES if plan.report else ()
    # A layout that is checked where it lies stays the user's.
    kept = given is not None and given.resolve() == (folder / f"{top}.gds").resolve()
    suffixes = (".spice", ".pex.spice", *SUFFIXES, *(() if kept else (".gds",)))
    _protect(folder, [*(top + suffix for suffix in suffixes), RESULTS, CURVES, *report_files])
    sweeps = sweeps_of(design.conditions, plan.corners, plan.mc, plan.seed)
    _check_options(design, circuit, plan.ladder, bool(sweeps), plan.benches)
    if given:
        physical.area_mm2(given, top)
    tools = {"neuroamp": version("neuroamp"), "klayout": version("klayout"), **tool_versions()}
    tools["models_from"] = models_origin()
    options: dict[str, Any] = {key: getattr(plan, key) for key in _RECORDED}
    options["gds"] = given and given.name

    with open_executor(plan.jobs, plan.scheduler) as executor, staged(folder) as stage:
        steps = Steps(
            executor,
            plan.cache,
            plan.resistance,
            plan.benches,
            progress,
            plan.thorough,
            plan.waived,
        )
        built, views = _builder(design)(steps, design, stage, sweeps, given)
        if plan.ladder:
            built["ladder"] = [variant(steps, design, name, stage) for name in design.ladder]
            built["checks"]["ladder"] = check_of(built["ladder"])
        coverage.note_unswept_limits(design, built)
        judge_again(built)
        simulated = {name for view in views.values() for name in view.readings}
        built["design"] |= {"citation": design.citation, "toml": design_text(design)}
        curves = {v: {key: asdict(c) for key, c in r.curves.items()} for v, r in views.items()}
        (stage / CURVES).write_text(json.dumps(curves), encoding="utf-8")
        files = sorted([*files_in(stage), RESULTS, *report_files])
        results: Results = {
            "schema": SCHEMA,
            **built,
            "left_out": coverage.left_out(design, circuit, simulated),
            "options": options,
            "tools": tools,
            "files": files,
        }
        if plan.report:
            from flows.report.page import write_report

            progress("Writing the report")
            write_report(SavedRun(stage, json.loads(json.dumps(results))))
        ours = (name for name in files_in(stage) if not (kept and name == f"{top}.gds"))
        results["sha256"] = {name: sha256(stage / name) for name in ours}
        text = json.dumps(results, indent=1, ensure_ascii=False)
        (stage / RESULTS).write_text(text + "\n", encoding="utf-8")
        protect(folder, files, stage)
    return json.loads(text)


def _builder(
    design: Design,
) -> Callable[[Steps, Design, Path, Sweeps, Path | None], tuple[Built, Views]]:
    """The steps themselves, or what wraps them for this design."""
    if channels := array.array_of(design):
        return lambda steps, design, *rest: array.build(steps, design, channels, *rest)
    if design.standalone:
        return chip.build if design.channels > 1 else channel.build
    return pads.build if design.pads else Steps.build


def _check_options(
    design: Design, circuit: Circuit, ladder: bool, swept: bool, benches: Sequence[str] | None
) -> None:
    if ladder and not design.ladder:
        raise InputError(f"{design.name} has no variants to compare")
    if swept and not (benches or selected(design.conditions, circuit)):
        raise InputError(f"{design.name} has no benches to run at corners or in Monte Carlo")
    named = (*selected(design.conditions, circuit), *selected(design.conditions, circuit, False))
    resolve((*named, *(benches or ())), circuit)


def _buildable(design: Design) -> tuple[Circuit, Array | None, str]:
    """The circuit, array and top cell, once they are whole."""
    circuit, channels = circuit_of(design), array.array_of(design)
    try:
        circuit.blocks()
    except InputError as error:
        raise blamed(
            design, error, lambda d, p: circuit_of(replace(d, params=p)).blocks()
        ) from None
    return circuit, channels, (channels or circuit).name


def _protect(folder: Path, names: Sequence[str]) -> None:
    """Refuse, before any time is spent, to write over a user's files."""
    recover(folder)
    protect(folder, names)
