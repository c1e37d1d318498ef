"""A design on its way through the steps of its form, with what they have found so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from flows.design.design import Design
from flows.design.spec import Spec
from flows.pipeline import physical
from flows.pipeline.plan import Means, Plan
from flows.runs.checks import PexCheck, RunChecks, by_name
from flows.runs.results import ArrayShape, Variant
from flows.runs.run_folder import CHANNEL
from pdk_cells.common.progress import tell
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
from topologies.figures import figure
from verification.benches.bench import Curve, Metric, Reading
from verification.benches.catalogue import as_run, selected
from verification.chip.duts import conditions_in
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sim.stock import in_place_of
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

if TYPE_CHECKING:
    from verification.chip.channels import ExtractedChannels

_MOST_NAMED = 6


class Stage(Enum):
    """How far a run has come. Each value says why the next was not reached."""

    DRAWN = "LVS did not pass"
    MATCHED = "extraction gave no netlist"
    EXTRACTED = "the layout was not simulated"
    SIMULATED = ""

    def reaches(self, other: "Stage") -> bool:
        """Whether it is that stage, or a later one."""
        return list(Stage).index(self) >= list(Stage).index(other)


@dataclass(frozen=True)
class Step:
    """One step, with what it needs of those before it and what it adds."""

    work: Callable[["Run"], None]
    needs: Stage = Stage.DRAWN
    #: The checks that are marked as skipped if it can't be taken.
    checks: Callable[["Run"], Sequence[str]] = lambda run: ()
    #: The figures that it gives and no bench does.
    gives: tuple[str, ...] = ()


@dataclass(frozen=True)
class Alike:
    """Channels that one simulation serves, and their netlist at each corner of the wiring."""

    dut: Callable[[Wiring], Dut]
    #: Empty for a design that is one amplifier.
    numbers: Sequence[int] = ()
    #: The standard error of each coupling, as a share of it.
    scatter: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        """What messages call them."""
        if not self.numbers:
            return ""
        *first, last = map(str, sorted(self.numbers))
        if len(first) > _MOST_NAMED:
            first, last = first[:_MOST_NAMED], f"{len(first) + 1 - _MOST_NAMED} more"
        return f"channels {', '.join(first)} and {last}" if first else f"channel {last}"


@dataclass
class Run:
    """Steps add to its checks and figures. Only `judging` makes a verdict of them."""

    design: Design
    spec: Spec
    #: What the benches are run on: of an array the one channel, and otherwise the whole.
    circuit: Circuit
    #: What is laid out.
    whole: Circuit
    steps: Sequence[Step]
    folder: Path
    plan: Plan
    means: Means

    stage: Stage = Stage.DRAWN
    checks: RunChecks = field(default_factory=RunChecks)
    extracted: Netlist | None = None
    #: The benches' readings at the nominal point, of the `schematic` and of the `layout`.
    views: dict[str, PointResult] = field(default_factory=dict)
    #: What the sweeps are run on, each with its readings at the nominal point.
    channels: list[tuple[Alike, PointResult]] = field(default_factory=list)
    #: What steps have found of the layout. These take the place of a bench's of the same name.
    figures: dict[str, Metric] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    array: ArrayShape | None = None
    ladder: list[Variant] | None = None
    _channels: dict[Wiring, "ExtractedChannels"] = field(default_factory=dict)

    def file(self, suffix: str) -> Path:
        """One of the whole's files."""
        return self.folder / f"{self.whole.name}{suffix}"

    def cell_file(self, suffix: str) -> Path:
        """The same of the circuit that the benches are run on. An array's has its own folder."""
        folder = self.folder if self.circuit is self.whole else self.folder / CHANNEL
        return folder / f"{self.circuit.name}{suffix}"

    @property
    def field_nets(self) -> list[str]:
        """The nets that the preset wants field-solved, by their names in the circuit."""
        return list(map(self.circuit.amplifier_net, self.design.preset.field_nets))

    @property
    def benches(self) -> tuple[str, ...]:
        """Those that are run at the nominal point."""
        if self.plan.benches is None:
            return selected(self.spec.conditions, self.circuit)
        return as_run(self.plan.benches, self.circuit)

    @property
    def partial(self) -> bool:
        """Whether only some benches were asked for."""
        return self.plan.benches is not None

    @property
    def bench_spec(self) -> Spec:
        """The limits on those figures that benches give, and so each channel and each point."""
        of_steps = {key for step in self.steps for key in step.gives}
        return self.spec.on(lambda key: key not in of_steps and not figure(key).base)

    @property
    def metrics(self) -> dict[str, Metric]:
        """Every figure of the layout so far."""
        layout = self.views.get("layout")
        return (layout.metrics if layout else {}) | self.figures

    def with_wiring(self, wiring: Wiring) -> Netlist:
        """The circuit as extracted at a corner of the wiring."""
        return self._extraction(wiring)[1]

    def extracted_channels(self, wiring: Wiring = "typical") -> "ExtractedChannels":
        """The channels of the whole, as extracted at a corner of the wiring."""
        from verification.chip.extraction import extract_channels

        if wiring not in self._channels:
            self.means.progress(
                f"Taking each of {len(self.whole.channels)} channels with its {wiring} wires"
            )
            asked = self.design.preset.field_nets, self.plan.resistance, wiring
            self._channels[wiring] = extract_channels(
                self.file(".gds"), self.whole, *asked, flat=lambda: self._extraction(wiring)
            )
        return self._channels[wiring]

    def _extraction(self, wiring: Wiring) -> tuple[PexCheck, Netlist]:
        if wiring == "typical" and self.extracted:
            return self.checks["pex"], self.extracted
        gds, c, cache = self.cell_file(".gds"), self.circuit, self.means.cache
        check, found = physical.extracted(
            gds, c, self.field_nets, self.plan.resistance, cache, wiring
        )
        return check, in_place_of(found, list(c.pins))

    def add(self, check: str, reading: Reading) -> None:
        """Take a reading's figures, and make a check of its failures."""
        messages = [*reading.failures, *filter(None, [reading.error])]
        by_name(self.checks)[check] = {"status": reading.status.value, "messages": messages}
        self.figures |= reading.metrics
        self.curves |= reading.curves

    def simulate(
        self,
        what: str,
        dut: Dut,
        benches: Sequence[str],
        points: Sequence[Point] = (NOMINAL,),
        *,
        wirings: Mapping[str, Dut] | None = None,
        decks: Path | None = None,
    ) -> list[PointResult]:
        """Some benches on a netlist of the circuit, under the run's conditions."""
        self.means.progress(f"Simulating: {what}")
        results = characterise(
            dut,
            conditions_in(self.circuit, self.spec.conditions),
            points,
            benches=benches,
            executor=self.means.executor,
            cache=self.means.cache,
            decks=decks,
            progress=(lambda done, total: tell("points", done, total)) if points[1:] else None,
            wirings=wirings,
            limits=self.spec.limits if points == (NOMINAL,) else self.spec.limits_away,
            say=self.means.progress,
        )
        if cached := sum(result.cached for result in results):
            self.means.progress(f"  {cached} of {len(results)} from the cache")
        return results
