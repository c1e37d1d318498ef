"""A preset: a topology with chosen parameters, the limits it must meet and its paper's figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from pdk_cells.common.params import Params
from topologies.channel.declaration import Channel
from topologies.circuit import Circuit
from topologies.conditions import Conditions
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
    #: More than one channel makes an array, of this many columns and this pitch if they are given.
    channels: int = 1
    columns: int | None = None
    pitch_um: tuple[float, float] | None = None
    #: Whether each pin gets a bond pad and ESD diodes.
    pads: bool = False
    #: The keys of a design file that name this circuit, if it is not one of the built-in presets.
    source: Mapping[str, Any] = field(default_factory=dict)
    #: Limits on noise away from the nominal point, for a design that sets none of its own.
    usual_noise_limits: Mapping[str, Limit] = field(default_factory=dict)
    #: Whether it is built as a channel that needs only a supply.
    standalone: bool = False
    #: Whether its pins get ESD protection without pads, as they do for a harness that has those.
    esd: bool = False
    #: Whether its inputs lie at the end of leads, as those of a ladder's rungs do.
    leads: bool = False

    @property
    def limits_away(self) -> dict[str, Limit]:
        """The limits at corners and in Monte Carlo: `corner_limits`, and any on noise or safety."""
        if self.corner_limits is None:
            return dict(self.limits)
        noise = {key: limit for key, limit in self.limits.items() if figure(key).is_noise}
        safety = {key: limit for key, limit in self.limits.items() if figure(key).is_safety}
        away = {**(noise or self.usual_noise_limits), **safety, **self.corner_limits}
        return {key: limit for key, limit in away.items() if limit != Limit()}
