"""A preset: a topology with chosen parameters, the limits it must meet and its paper's figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

from pdk_cells.common.params import Params
from topologies.channel.declaration import Channel
from topologies.circuit import Circuit
from topologies.conditions import Conditions, foundry_supplies
from topologies.figures import Limit, figure

P = TypeVar("P", bound=Params)


@dataclass(frozen=True)
class Preset(Generic[P]):
    """Everything the flow needs to build and judge one amplifier.

    `limits` and `paper` are keyed by metric name, or by `area_mm2`. A paper's figure is a `Limit`
    too, so that it says which side of it counts as met.
    """

    name: str
    summary: str
    build: Callable[[P], Circuit]
    params: P
    conditions: Conditions = field(default_factory=Conditions)
    limits: Mapping[str, Limit] = field(default_factory=dict)
    paper: Mapping[str, Limit] = field(default_factory=dict)
    citation: str = ""
    #: Variants to compare, in order: each a name and the parameters that it changes.
    ladder: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: The paper's input impedance for each variant, in ohms.
    paper_ladder: Mapping[str, float] = field(default_factory=dict)
    #: The limits at every corner and in Monte Carlo. If not given, `limits` hold there too.
    #: An empty limit drops one that would hold there unnamed.
    corner_limits: Mapping[str, Limit] | None = None
    #: The share of Monte Carlo runs that must meet them.
    min_yield: float = 0.95
    #: Nets to field-solve, beside the guarded ones, the inputs and those that nothing drives.
    field_nets: tuple[str, ...] = ()
    #: The name of the top cell and of the run's files; the circuit's own if not given.
    top_cell: str | None = None
    #: What it needs to be a standalone channel, or a channel of a chip.
    channel: Channel | None = None
    #: The figure that sizing minimises, and the parameters that it may change.
    minimise: str | None = None
    vary: tuple[str, ...] | None = None
    #: Limits on noise away from the nominal point, for a design that sets none of its own.
    usual_noise_limits: Mapping[str, Limit] = field(default_factory=dict)
    #: By figure, the parameter that asks for it. The figure's limits then move with that one.
    follows: Mapping[str, str] = field(default_factory=lambda: {"gain_db": "gain_db"})
    #: Whether its corners end at 1.95 V where the parameter `supply_v` is 1.8 V, and not at 110%.
    foundry_supply_range: bool = False

    def at(self, params: P) -> Self:
        """The preset with other parameters, and with the limits that follow them moved.

        A limit in decibels is shifted, and any other is scaled.
        """

        def moved(key: str, limit: Limit) -> Limit:
            name = self.follows.get(key, "")
            old, new = getattr(self.params, name, None), getattr(params, name, None)
            if old is None or new is None or old == new:
                return limit
            scale, shift = (1, new - old) if figure(key).unit == "dB" else (new / old, 0)
            ends = (limit.low, limit.high)
            return Limit(*(None if x is None else float(f"{x * scale + shift:.9g}") for x in ends))

        def all_moved(limits: Mapping[str, Limit]) -> dict[str, Limit]:
            return {key: moved(key, limit) for key, limit in limits.items()}

        away = self.corner_limits and all_moved(self.corner_limits)
        conditions, limits = self.conditions, all_moved(self.limits)
        if self.foundry_supply_range:
            conditions = conditions.replace(
                supplies=foundry_supplies(getattr(params, "supply_v", 0))
            )
        return replace(
            self, params=params, conditions=conditions, limits=limits, corner_limits=away
        )

    @property
    def limits_away(self) -> dict[str, Limit]:
        """The limits at corners and in Monte Carlo: `corner_limits`, and any on noise or safety."""
        if self.corner_limits is None:
            return dict(self.limits)
        noise = {key: limit for key, limit in self.limits.items() if figure(key).is_noise}
        safety = {key: limit for key, limit in self.limits.items() if figure(key).is_safety}
        away = {**(noise or self.usual_noise_limits), **safety, **self.corner_limits}
        return {key: limit for key, limit in away.items() if limit != Limit()}
