"""The points of process, supply and temperature at which a circuit is simulated."""

from collections.abc import Sequence
from itertools import product
from typing import Literal, get_args

from pydantic import Field

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.conditions import LEVELS, Conditions, Corner, parts_of


class Point(Params):
    """One process corner, supply and temperature and, given a seed, one random chip."""

    corner: Corner = Field(
        "tt", description="Of the MOSFETs, the resistors and capacitors, or both"
    )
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
        fet, passives = parts_of(self.corner)
        words = [f"{fet} MOSFETs"] if fet != "tt" else []
        if passives:
            words += [f"{LEVELS[passives[0]]} resistors", f"{LEVELS[passives[1]]} MiM"]
        if self.wiring != "typical":
            words.append(f"{self.wiring} wiring")
        if self.supply != 1:
            words.append(f"{self.supply:.0%} supply")
        words += [f"{self.temperature_c:g} °C"] if self.temperature_c is not None else []
        words += [f"seed {self.seed}"] if self.seed is not None else []
        return ", ".join(words) or "typical"


NOMINAL = Point()
_CORNERS = get_args(Corner)


def corner_points(conditions: Conditions) -> Sequence[Point]:
    """Each MOSFET corner at each supply and temperature, then the R and C corners at nominal.

    Last, each MOSFET corner is joined to each R and C corner: once at the lowest supply and
    temperature, where there is least room, and once at the highest, where there is most leakage.

    Args:
        conditions: Its `corners`, `supplies` and `temperatures_c` are used.
    """
    passives, supplies, celsius = (
        _passives(conditions),
        conditions.supplies,
        conditions.temperatures_c,
    )
    fets = [corner for corner in conditions.corners if corner not in passives]
    grid = product(fets, supplies, celsius)
    points = [Point(corner=c, supply=s, temperature_c=t) for c, s, t in grid]
    points += [Point(corner=corner) for corner in passives]
    joined = [f"{fet}_{rc}" for fet, rc in product(fets, passives) if f"{fet}_{rc}" in _CORNERS]
    for corner, end in product(joined, (min, max)):
        points.append(Point(corner=corner, supply=end(supplies), temperature_c=end(celsius)))
    return list(dict.fromkeys(points))


def _passives(conditions: Conditions) -> list[Corner]:
    """The corners of the resistors and capacitors alone."""
    return [corner for corner in conditions.corners if parts_of(corner)[1] == corner]


def wiring_points(conditions: Conditions) -> Sequence[Point]:
    """Each wiring corner alone, and then with each of the R and C corners. They need a layout.

    Args:
        conditions: Its `wirings` and `corners` are used.
    """
    corners = ("tt", *_passives(conditions))
    return [Point(corner=c, wiring=w) for c in corners for w in conditions.wirings]


def monte_carlo_points(runs: int, seed: int = 0) -> Sequence[Point]:
    """Random chips with process variation and mismatch. More runs extend the same series.

    Args:
        runs: The number of chips.
        seed: Chooses the series.
    """
    if not 1 <= runs <= 1_000_000 or seed < 0:
        raise InputError("Monte Carlo takes 1 to 1000000 runs and a seed that is not negative")
    return [Point(seed=seed * 1_000_000 + run) for run in range(runs)]
