"""What an amplifier says of itself, to become a channel that needs only a supply."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from topologies.channel.assembly import Needs
from topologies.channel.bias import Bias
from topologies.circuit import Circuit
from topologies.figures import Limit

#: The limits that every channel has at the nominal point.
USUAL_LIMITS = {
    "startup_s": Limit(high=0.25),
    "settle_s": Limit(high=0.25),
    "max_load_f": Limit(low=50e-12),
}
#: For a channel whose noise must be little more than its core's.
QUIET = {"noise_rise_pct": Limit(high=5)}


@dataclass(frozen=True)
class Channel:
    """An amplifier as a channel: what it needs of the blocks round it, and its further limits."""

    needs: Needs | Callable[[Any], Needs]
    limits: Mapping[str, Limit] = field(default_factory=dict)
    corner_limits: Mapping[str, Limit] = field(default_factory=dict)
    protected_limits: Mapping[str, Limit] = field(default_factory=dict)
    stray_f: float = 0
    core: Callable[[Any], Circuit] | None = None
    extras: Callable[[Bias, Any], None] | None = None

    def __post_init__(self) -> None:
        own = {key: limit for key, limit in self.limits.items() if key not in USUAL_LIMITS}
        object.__setattr__(self, "corner_limits", self.corner_limits or own)
        object.__setattr__(self, "limits", {**USUAL_LIMITS, **self.limits})
