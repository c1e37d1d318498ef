"""One design through every step. `STEPS`, at the end, is the flow at a glance."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path

from flows.common.check_messages import TITLES
from flows.design import Design, circuit_of, describe
from flows.pipeline import coverage, datasheet, physical
from flows.pipeline.device_names import named_table, schematic_names
from flows.pipeline.user_bench import write_user_bench
from flows.runs.matching import matching_of
from flows.runs.overwrite import sha256
from flows.runs.results import Built, Check, Row, View
from pdk_cells.common.progress import tell
from pdk_cells.parts.netlist import Netlist
from topologies.chip.chip import Chip
from topologies.circuit import Circuit, Role
from verification.benches.bench import Metric, Reading
from verification.benches.catalogue import as_run, quick, selected
from verification.benches.extraction_error import scatter_of
from verification.chip.duts import conditions_in, under_test
from verification.common.cores import meanwhile
from verification.common.status import Status, worst
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sim.stock import in_place_of
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

Progress = Callable[[str], None]
#: The readings at the nominal point, of the `schematic` and of the `layout`.
Views = dict[str, PointResult]
#: The points of the `corners` and of `monte_carlo`, where they are asked for.
Sweeps = Mapping[str, Sequence[Point]]


class Stopped(Exception):
    """A thorough run has met its first failure. It holds the checks so far, and their verdict."""

    def __init__(self, checks: Mapping[str, Check], sheet: Sequence[Row]) -> None:
        self.checks, self.verdict = checks, datasheet.verdict(checks, sheet)
        super().__init__("; ".join(self.verdict["messages"]))


@dataclass(frozen=True)
class Steps:
    """How a run's steps are done. `benches`, if given, are the only ones run."""

    executor: Executor | None
    cache: Path | None
    resistance: bool | None
    benches: Sequence[str] | None
    progress: Progress
    #: As in a tapeout: no form of design goes without its slow benches, and a failure ends the run.
    thorough: bool = False
    #: The names of benches that no sweep may add.
    waived: tuple[str, ...] = ()

    def stop_if_failed(self, checks: Mapping[str, Check], sheet: Sequence[Row] = ()) -> None:
        """End a thorough run if a check or a limit has not passed."""
        statuses = {found["status"] for found in (*checks.values(), *sheet)}
        if self.thorough and statuses - {"pass", None}:
            raise Stopped(checks, sheet)

    def build(
        self, design: Design, folder: Path, sweeps: Sweeps, given: Path | None = None
    ) -> tuple[Built, Views]:
        """Write a design's files into `folder`, and give its results and nominal readings."""
        build = _Build(self, design, circuit_of(design), folder, sweeps, given)
        with meanwhile(lambda: _simulate_schematic(build)) as schematic:
            for step in STEPS:
                schematic(False)  # if it has found bad input, that ends the run now
                step(build)
                self.stop_if_failed(build.checks)
            schematic(True)
        results = _results(build)
        self.stop_if_failed(results["checks"], results["datasheet"])
        return results, build.views


@dataclass
class _Build:
    """A design on its way through the steps, with what they have found so far."""

    how: Steps
    design: Design
    circuit: Circuit
    folder: Path
    sweeps: Sweeps
    #: A layout to check in place of drawing one.
    given: Path | None
    views: Views = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    extracted: Netlist | None = None

    @property
    def has_benches(self) -> bool:
        return bool(self.how.benches or selected(self.design.conditions, self.circuit))

    @property
    def partial(self) -> bool:
        """Whether only some benches were asked for, so that the run can't pass."""
        return self.how.benches is not None

    @property
    def field_nets(self) -> list[str]:
        c = self.circuit
        return [c.macros[0].net(it) if isinstance(c, Chip) else it for it in self.design.field_nets]

    def file(self, suffix: str) -> Path:
        return self.folder / f"{self.circuit.name}{suffix}"

    def skip(self, check: str) -> None:
        matched = self.checks["lvs"]["status"] == Status.PASS
        cause = "extraction gave no netlist" if matched else "LVS did not pass"
        self.checks[check] = {"status": "skipped", "message": f"not run, as {cause}"}

    def simulate(
        self,
        what: str,
        dut: Dut,
        points: Sequence[Point] = (NOMINAL,),
        wirings: Mapping[str, Dut] | None = None,
        benches: Sequence[str] | None = None,
    ) -> list[PointResult]:
        """The benches on the schematic or on the extracted netlist."""
        how, decks = self.how, self.folder / "benches" / what
        how.progress(f"Simulating: {TITLES.get(what, what)}")
        results = characterise(
            dut,
            conditions_in(self.circuit, self.design.conditions),
            points,
            benches=benches or how.benches,
            executor=how.executor,
            cache=how.cache,
            decks=decks,
            progress=(lambda done, total: tell("points", done, total)) if points[1:] else None,
            wirings=wirings,
        )
        for deck in decks.glob("*.cir"):
            deck.replace(decks.with_name(f"{what}_{deck.name}"))
        if cached := sum(result.cached for result in results):
            how.progress(f"  {cached} of {len(results)} from the cache")
        return results


def _write_schematic(b: _Build) -> None:
    physical.write_netlist(b.circuit.netlist(), b.file(".spice"), "schematic")


def _simulate_schematic(b: _Build) -> None:
    """A channel's slow benches take many minutes, and are run on its layout alone."""
    wanted = as_run(b.how.benches or (), b.circuit) or selected(b.design.conditions, b.circuit)
    benches = quick(wanted, b.circuit) if b.circuit.register else wanted
    if benches:
        (b.views["schematic"],) = b.simulate("schematic", under_test(b.circuit), benches=benches)
    if not b.partial and len(benches) == len(wanted):
        datasheet.check_names(b.design, b.views.get("schematic"))


def _lay_out(b: _Build) -> None:
    if b.given:
        shutil.copyfile(b.given, b.file(".gds"))
    else:
        b.how.progress(f"Laying out {b.circuit.name}")
        physical.draw(b.circuit, b.file(".gds"), b.how.cache)


def _stop_if_too_large(b: _Build) -> None:
    if b.how.thorough:
        sheet = datasheet.rows(b.design, {}, physical.area_mm2(b.file(".gds"), b.circuit.name))
        b.how.stop_if_failed(b.checks, [row for row in sheet if row["name"] == datasheet.AREA])


def _check_drc_and_lvs(b: _Build) -> None:
    b.how.progress("Checking DRC and LVS")
    b.checks |= physical.check(b.file(".gds"), b.file(".spice"), b.circuit.name, b.how.cache)


def _check_esd(b: _Build) -> None:
    if not isinstance(b.circuit, Chip):
        return None
    if b.checks["lvs"]["status"] != Status.PASS:
        return b.skip("esd")
    b.how.progress("Simulating: discharges")
    b.checks["esd"] = physical.check_esd(b.file(".gds"), b.circuit, b.how.cache)


def _extract(b: _Build) -> None:
    if b.checks["lvs"]["status"] != Status.PASS:
        return b.skip("pex")
    b.how.progress("Extracting")
    b.checks["pex"], netlist = physical.extract(
        b.file(".gds"), b.circuit, b.field_nets, b.how.resistance, b.how.cache
    )
    if netlist:
        b.extracted = in_place_of(netlist, list(b.circuit.pins))
        physical.write_netlist(b.extracted, b.file(".pex.spice"), "extracted")


def _write_user_bench(b: _Build) -> None:
    if b.extracted:
        # The operating point of a whole row of channels would take longer than it saves.
        rested = b.extracted if physical.has_supply_wires(b.circuit) else None
        write_user_bench(b.folder, b.circuit, b.design.conditions, rested)


def _simulate_layout(b: _Build) -> None:
    """With some of the design's benches left out, their verdict is never a pass."""
    if not b.has_benches:
        return None
    if not b.extracted:
        return b.skip("benches")
    dut = replace(under_test(b.circuit, b.extracted), scatter=scatter_of(b.checks["pex"]))
    b.views["layout"] = layout = b.simulate("layout", dut)[0]
    status, messages, asked = layout.status, layout.messages, b.how.benches
    wanted = selected(b.design.conditions, b.circuit)
    if left := [
        bench for bench in wanted if asked is not None and bench not in as_run(asked, b.circuit)
    ]:
        status = worst((status, Status.SKIPPED))
        messages.append(f"not run: {', '.join(left)}")
    elif status == Status.SKIPPED:
        messages.append("no bench found anything to measure")
    b.checks["benches"] = {"status": status.value, "messages": messages}


def _check_currents(b: _Build) -> None:
    """From the currents at rest: the drop in the supplies, and any wire or via that is too thin."""
    from verification.pex.currents import supply_drop

    layout = b.views.get("layout")
    if not (layout and b.extracted and (amperes := layout.amperes)):
        return
    b.checks["currents"] = physical.check_currents(
        b.file(".gds"), b.circuit.name, amperes, b.how.cache
    )
    if not physical.has_supply_wires(b.circuit):
        return
    rails = ([pin.name for pin in b.circuit.pins_of(role)] for role in (Role.SUPPLY, Role.GROUND))
    method = "currents at rest in the extracted wires, supply and ground together"
    drop = Metric(supply_drop(b.extracted, amperes, *rails), "V", "Supply drop", method)
    reading = Reading({datasheet.SUPPLY_DROP: drop})
    b.views["layout"] = replace(layout, readings={**layout.readings, "supply_drop": reading})


def _simulate_sweeps(b: _Build) -> None:
    for what, points in b.sweeps.items() if b.has_benches else ():
        if not b.extracted:
            b.skip(what)
            continue
        if any(point.wiring != "typical" for point in points):
            b.how.progress("Extracting at the wiring corners")
        wirings = physical.at_wiring_corners(
            b.file(".gds"), b.circuit, points, b.field_nets, b.how.resistance, b.how.cache
        )
        benches = b.how.benches or coverage.swept_benches(
            b.design, b.circuit, b.views["layout"], b.how.waived
        )
        found = b.simulate(what, under_test(b.circuit, b.extracted), points, wirings, benches)
        random = what == "monte_carlo"
        b.checks[what] = datasheet.sweep(b.design, found, random=random, partial=b.partial)
        b.how.stop_if_failed(b.checks)


def _results(b: _Build) -> Built:
    b.views = {view: b.views[view] for view in ("schematic", "layout") if view in b.views}
    area = physical.area_mm2(b.file(".gds"), b.circuit.name)
    sheet = datasheet.rows(b.design, b.views, area, partial=b.partial)
    names = {"layout": schematic_names(b.circuit.netlist(), b.extracted)} if b.extracted else {}
    values = {view: found.values for view, found in b.views.items()}
    return {
        "design": {"name": b.circuit.name, **describe(b.design)},
        **datasheet.verdict(b.checks, sheet),
        "area_mm2": area,
        "gds_sha256": sha256(b.file(".gds")),
        "metrics": {"schematic": {}, "layout": {}, **values},
        "datasheet": sheet,
        "checks": b.checks,
        "guards": [{"net": g.net, "by": g.by, "drawn": g.drawn} for g in b.circuit.guards.values()],
        "matching": matching_of(b.circuit),
        "views": {view: _view(found, names.get(view, {})) for view, found in b.views.items()},
    }


def _view(result: PointResult, names: Mapping[str, str]) -> View:
    return {
        "status": result.status.value,
        "benches": result.to_json()["benches"],
        "messages": result.messages,
        "tables": {key: named_table(vars(table), names) for key, table in result.tables.items()},
    }


#: The flow, beside which the schematic is simulated.
#: A step whose input an earlier one failed to make marks its check as skipped.
STEPS = (
    _write_schematic,
    _lay_out,
    _stop_if_too_large,
    _check_drc_and_lvs,
    _check_esd,
    _extract,
    _write_user_bench,
    _simulate_layout,
    _check_currents,
    _simulate_sweeps,
)
