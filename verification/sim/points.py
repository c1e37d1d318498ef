"""The points of process, supply and temperature at which a circuit is simulated."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

from pydantic import Field

from pdk_cells.errors import InputError
from pdk_cells.params import Params
from topologies.conditions import Conditions, Corner


class Point(Params):
    """One process corner, supply and temperature and, given a seed, one random chip."""

    corner: Corner = Field("tt", description="FET corner, or resistor and capacitor corner")
    supply: float = Field(1.0, gt=0, le=2, description="Supply as a share of the nominal one")
    temperature_c: float | None = Field(None, ge=-55, le=150, description="Nominal if not given")
    seed: int | None = Field(None, ge=0, description="Seed of a Monte Carlo run")
    vary: Literal["both", "process", "mismatch"] = Field("both", description="What a seed varies")
    wiring: Literal["typical", "low", "high"] = Field("typical", description="Wires' capacitance")

    @property
    def name(self) -> str:
        """A short label, such as `ss 90% 45 °C`."""
        words: list[str] = [self.corner]
        words += [f"{self.supply * 100:g}%"] if self.supply != 1 else []
        words += [f"{self.temperature_c:g} °C"] if self.temperature_c is not None else []
        words += [f"with {self.wiring} wiring"] if self.wiring != "typical" else []
        words += [f"seed {self.seed}"] if self.seed is not None else []
        return " ".join(words)

    @property
    def departures(self) -> str:
        """What is not typical here, in words, such as `high resistors, low MiM, low wiring`."""
        levels = {"l": "low", "h": "high"}
        if self.corner[0] in levels:
            words = [f"{levels[self.corner[0]]} resistors", f"{levels[self.corner[1]]} MiM"]
        else:
            words = [f"{self.corner} MOSFETs"] * (self.corner != "tt")
        words += [f"{self.wiring} wiring"] * (self.wiring != "typical")
        words += [f"{self.supply:.0%} supply"] * (self.supply != 1)
        words += [f"{self.temperature_c:g} °C"] if self.temperature_c is not None else []
        words += [f"seed {self.seed}"] if self.seed is not None else []
        return ", ".join(words) or "typical"


NOMINAL = Point()


def corner_points(conditions: Conditions) -> Sequence[Point]:
    """Each FET corner at each supply and temperature, then the R and C corners at nominal.

    Args:
        conditions: Its `corners`, `supplies` and `temperatures_c` are used.
    """
    fets = [corner for corner in conditions.corners if corner[0] in "tfs"]
    grid = product(fets, conditions.supplies, conditions.temperatures_c)
    points = [Point(corner=c, supply=s, temperature_c=t) for c, s, t in grid]
    return points + [Point(corner=c) for c in conditions.corners if c not in fets]


def wiring_points(conditions: Conditions) -> Sequence[Point]:
    """Each wiring corner alone, and then with each of the R and C corners. They need a layout.

    Args:
        conditions: Its `wirings` and `corners` are used.
    """
    corners = [corner for corner in conditions.corners if corner[0] not in "tfs"]
    return [Point(corner=c, wiring=w) for c in ("tt", *corners) for w in conditions.wirings]


def monte_carlo_points(runs: int, seed: int = 0) -> Sequence[Point]:
    """Random chips with process variation and mismatch. More runs extend the same series.

    Args:
        runs: The number of chips.
        seed: Chooses the series.
    """
    if not 1 <= runs <= 1_000_000 or seed < 0:
        raise InputError("Monte Carlo takes 1 to 1000000 runs and a seed that is not negative")
    return [Point(seed=seed * 1_000_000 + run) for run in range(runs)]
