"""A candidate's figures: foreseen from its schematic and the last layout, or from its own."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.common.check_messages import complaints
from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.pipeline import physical
from flows.pipeline.coverage import swept_benches
from flows.runs.checks import by_name
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import unknown
from pdk_cells.parts.netlist import WIRE_C, Element, Netlist
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Use
from topologies.circuit import Circuit
from topologies.figures import Limit
from verification.benches.bench import Reading
from verification.benches.catalogue import selected
from verification.chip.duts import under_test
from verification.common.status import Status
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

AREA = "area_mm2"
#: A figure at one point, such as the nominal one.
FigureAt = tuple[Point, str]
#: The slack of a limit whose figure is missing.
_HOPELESS = -3.0
#: A corner that leaves a limit less slack than this is watched from then on.
_CLOSE = 0.03


def level(key: str, value: float) -> float:
    """A figure on a scale where a step of 0.01 is about 1%."""
    if key.endswith("_db"):
        return value * math.log(10) / 20
    return math.copysign(math.log1p(abs(value) * 1e24), value)


@dataclass(frozen=True)
class Figures:
    """What a candidate gives, and why it does not work if it doesn't."""

    params: Params
    values: Mapping[FigureAt, float] = field(default_factory=dict)
    faults: tuple[str, ...] = ()

    def slacks(self, limits: Mapping[FigureAt, Limit]) -> dict[tuple[FigureAt, str], float]:
        """How far inside each end of each limit the figures are; negative outside."""
        found = {}
        for key, limit in limits.items():
            for end, bound, sign in (("low", limit.low, 1), ("high", limit.high, -1)):
                if bound is not None and key in self.values:
                    inside = sign * (level(key[1], self.values[key]) - level(key[1], bound))
                    found[key, end] = min(max(inside, _HOPELESS), -_HOPELESS)
                elif bound is not None:
                    found[key, end] = _HOPELESS
        return found

    def shortfall(self, limits: Mapping[FigureAt, Limit]) -> float:
        """Zero if the candidate works and meets every limit, and else how far off it is."""
        return bool(self.faults) - sum(min(slack, 0) for slack in self.slacks(limits).values())


class Judge:
    """Simulates candidates of one design at some points."""

    def __init__(
        self,
        design: Design,
        corners: Sequence[Point],
        executor: Executor | None,
        cache: Path | None,
    ) -> None:
        self.design, self.corners, self.executor, self.cache = design, corners, executor, cache
        #: The corners that foresight looks at: those where a layout came near a limit.
        self.watched: list[Point] = []
        self._parasitics: tuple[Element, ...] = ()
        self._errors: dict[FigureAt, float] = {}
        self._area_factor = 2.0
        self.units = {AREA: "mm²"}
        #: The benches that the search needs: those that give a limited figure, and stability.
        self.benches: list[str] = []
        wanted = {*design.spec.limited, design.option("minimise") or AREA}
        circuit, readings = circuit_of(design), dict[str, Reading]()
        dut, swept = Dut.of(circuit), selected(design.conditions, circuit, False)
        for bench in selected(design.conditions, circuit):
            if bench in swept or wanted - set(self.units):
                found = self._simulate(dut, [NOMINAL], [bench])[0]
                if found.status == Status.ERROR and not found.metrics:
                    raise InputError(
                        f"{design.name} must work before it is sized: {found.messages[0]}"
                    )
                self.units |= {key: metric.unit for key, metric in found.metrics.items()}
                readings |= found.readings
                if wanted & set(found.metrics) or bench in ("power", "stability"):
                    self.benches.append(bench)
        for key in sorted(wanted - set(self.units)):
            raise unknown("figure", key, self.units)
        nominal = PointResult(NOMINAL, readings)
        #: The benches that `run` has at the corners, and their figures.
        self._swept_benches = swept_benches(design.spec, circuit, nominal)
        self._swept = set(nominal.metrics)

    def limits(self, corners: Sequence[Point]) -> dict[FigureAt, Limit]:
        """The design's limits at the nominal point and at some corners."""
        design = self.design
        away = design.limits_away
        found = {(NOMINAL, key): limit for key, limit in design.limits.items()}
        return found | {(p, k): away[k] for p in corners for k in away if k in self._swept}

    def foresee(self, params: Params) -> Figures:
        """The figures of the schematic with the last layout's parasitics, corrected as that was."""
        try:
            circuit = circuit_of(self.design.with_params(params))
            schematic = circuit.netlist()
        except InputError as error:
            return Figures(params, faults=(str(error),))
        nets = set(schematic.nets)
        more = tuple(element for element in self._parasitics if nets >= set(element.nodes))
        dut = Dut.of(circuit, replace(schematic, elements=schematic.elements + more))
        results = self._needed(
            dut, self.watched, dict.fromkeys(self.design.conditions.wirings, dut)
        )
        figures = _figures(params, results, self._area_factor * _device_area(schematic))
        values = {k: _shifted(k[1], v, self._errors.get(k, 0)) for k, v in figures.values.items()}
        return replace(figures, values=values)

    def verify(self, params: Params, *, whole: bool = False) -> Figures:
        """Lay a candidate out and simulate that. Foresight learns from the result.

        `whole` runs every bench of the design, as `run` would, and not only those needed.
        """
        circuit = circuit_of(self.design.with_params(params))
        try:
            area, extracted, wirings = self._laid_out(circuit)
        except LayoutError as error:
            return Figures(params, faults=(str(error),))
        dut = Dut.of(circuit, extracted)
        if whole:
            away = self._simulate(dut, self.corners, self._swept_benches, wirings)
            return _figures(params, self._simulate(dut, [NOMINAL], None) + away, area)
        results = self._needed(dut, self.corners, wirings)
        figures = _figures(params, results, area)
        slacks = figures.slacks(self.limits(self.corners))
        close = sorted((k for k in slacks if slacks[k] < _CLOSE), key=lambda k: -slacks[k])
        worst = {(key, end): point for (point, key), end in close}
        broken = [result.point for result in results if result.status != Status.PASS]
        watched = dict.fromkeys([*self.watched, *worst.values(), *broken[:1]])
        self.watched = [point for point in watched if point != NOMINAL]
        self._learn(circuit.netlist(), extracted, figures)
        return figures

    def _needed(
        self, dut: Dut, corners: Sequence[Point], wirings: Mapping[str, Dut]
    ) -> list[PointResult]:
        swept = [b for b in self.benches if b in self._swept_benches]
        return self._simulate(dut, [NOMINAL], self.benches) + self._simulate(
            dut, corners, swept, wirings
        )

    def _learn(self, schematic: Netlist, extracted: Netlist, truth: Figures) -> None:
        whole = {net: net.split("__r")[0] for net in extracted.nets}
        parasitic = (
            e for e in extracted.elements if e.model == WIRE_C or is_a(e.model, Use.PARASITIC)
        )
        self._parasitics = tuple(element.renamed(whole) for element in parasitic)
        self._area_factor, self._errors = truth.values[NOMINAL, AREA] / _device_area(schematic), {}
        self._errors = {
            key: level(key[1], truth.values[key]) - level(key[1], value)
            for key, value in self.foresee(truth.params).values.items()
            if key in truth.values and (key[1].endswith("_db") or value * truth.values[key] > 0)
        }

    def _laid_out(self, circuit: Circuit) -> tuple[float, Netlist, dict[str, Dut]]:
        with TemporaryDirectory(prefix="neuroamp-") as folder:
            gds = physical.draw(circuit, Path(folder, "layout.gds"), self.cache)
            spice = physical.write_schematic(circuit, gds.with_suffix(".spice"))
            checks, netlist = physical.check(gds, spice, circuit.name, self.cache), None
            if checks["lvs"]["status"] == Status.PASS:
                nets = self.design.preset.field_nets
                checks["pex"], netlist = physical.extract(gds, circuit, nets, None, self.cache)
            if (faults := complaints(by_name(checks))) or netlist is None:
                raise LayoutError("; ".join(faults[:3]))
            wirings = {
                str(wiring): under_test(
                    circuit, physical.extracted(gds, circuit, nets, None, self.cache, wiring)[1]
                )
                for wiring in {point.wiring for point in self.corners} - {"typical"}
            }
            return physical.area_mm2(gds, circuit.name), netlist, wirings

    def _simulate(
        self,
        dut: Dut,
        points: Sequence[Point],
        benches: Sequence[str] | None,
        wirings: Mapping[str, Dut] | None = None,
    ) -> list[PointResult]:
        conditions, executor = self.design.conditions, self.executor
        return characterise(
            dut,
            conditions,
            points,
            benches=benches,
            executor=executor,
            cache=self.cache,
            wirings=wirings,
        )


def _figures(params: Params, results: Sequence[PointResult], area: float) -> Figures:
    values = {(r.point, k): v for r in results for k, v in r.values.items() if v is not None}
    faults = tuple(f"{r.point.name}: {message}" for r in results for message in r.messages)
    return Figures(params, values | {(NOMINAL, AREA): area}, faults)


def _shifted(key: str, value: float, by: float) -> float:
    if key.endswith("_db"):
        return value + by * 20 / math.log(10)
    return value * math.exp(math.copysign(1, value) * by)


def _device_area(schematic: Netlist) -> float:
    """The plates and gates, each with a rim, in mm². Only its changes are trusted."""
    sizes = [e.params for e in schematic.elements if "l" in e.params and e.model != "cap_mim_m3_2"]
    return sum((p["w"] + 2) * (p["l"] + 1) * p.get("m", 1) + 30 for p in sizes) * 1e-6
