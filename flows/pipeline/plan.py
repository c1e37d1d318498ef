"""What a run is asked to do, and what it has to do it with."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from topologies.conditions import Conditions
from verification.sim.points import Point, corner_points, monte_carlo_points, wiring_points

Progress = Callable[[str], None]
#: The names of the sweeps' checks.
SWEEPS = CORNERS, MONTE_CARLO = "corners", "monte_carlo"


@dataclass(frozen=True)
class Plan:
    """The arguments of `run`, and two that a tapeout adds."""

    corners: bool = False
    mc: int = 0
    seed: int = 0
    ladder: bool = False
    #: If given, the only benches that are run. The run then can't pass.
    benches: Sequence[str] | None = None
    resistance: bool | None = None
    #: A layout to check in place of drawing one.
    gds: Path | None = None
    report: bool = True
    #: Whether the first check or limit that does not pass ends the run.
    stops_early: bool = False
    #: The names of benches that no sweep may add.
    waived: tuple[str, ...] = ()

    def sweeps(self, conditions: Conditions) -> dict[str, Sequence[Point]]:
        """The points of each sweep that is asked for, by the name of its check."""
        sweeps: dict[str, Sequence[Point]] = {}
        if self.corners:
            sweeps[CORNERS] = [*corner_points(conditions), *wiring_points(conditions)]
        if self.mc:
            sweeps[MONTE_CARLO] = monte_carlo_points(self.mc, self.seed)
        return sweeps


@dataclass(frozen=True)
class Means:
    """Where results are kept, where points are simulated, and who is told of each step."""

    cache: Path | None = None
    executor: Executor | None = None
    progress: Progress = lambda message: None

    def indented(self) -> Self:
        """The same, for a run that is part of another."""
        return replace(self, progress=lambda line: self.progress(f"  {line}"))
