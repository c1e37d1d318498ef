"""What an amplifier says of itself, to become a channel that needs only a supply."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pdk_cells.common.errors import InputError
from topologies.channel.bias import Bias
from topologies.channel.buffers import Buffer
from topologies.circuit import Circuit, Floating
from topologies.figures import Limit
from topologies.register import TrimField

#: The limits that every channel has at the nominal point.
USUAL_LIMITS = {
    "startup_s": Limit(high=0.25),
    "settle_s": Limit(high=0.25),
    "max_load_f": Limit(low=50e-12),
}
#: For a channel whose noise must be little more than its core's.
QUIET = {"noise_rise_pct": Limit(high=5)}
#: What the blocks can be built for.
_RANGES = {
    "stray_f": (0, 1e-10),
    "buffer_a": (1e-7, 1e-4),
    "shorting_s": (2e-4, 0.5),
    "settling_s": (2e-4, 0.5),
    "level_v": (0, 5.5),
    "filter_f": (1e-12, 1e-10),
}


@dataclass(frozen=True, kw_only=True)
class Channel:
    """What an amplifier needs to be a standalone channel, or a channel of a chip.

    Give it to a `Preset` as `channel`. Whatever is left out is worked out from the circuit, so
    `Channel()` is often enough. The amplifier, which is called the core, gets a trimmed current on
    each bias pin, a filtered voltage on each reference pin, a buffer on each output, switches that
    settle its floating nets at power-up, and the trim register. The rails become `vdd` and `vss`.

    Args:
        limits: Limits beside the preset's. Every channel has `startup_s` and `settle_s` of at most
            0.25 s, and `max_load_f` of at least 50 pF, unless they are named here.
        corner_limits: Those of them that hold at corners; all but those three if not given.
        protected_limits: What takes the place of some limits behind ESD protection. An empty
            limit drops one.
        stray_f: The stray capacitance on each input that its trim is tried with, F.
        buffer_a: The current of each output's buffer, A. The default drives 20 pF to about 100 kHz.
        shorting_s: How long the floating nets are shorted, s. If not given, twice the time in which
            the least bias current charges all the capacitors, from 8 to 80 ms.
        settling_s: How long they then settle through their resistors, s. If not given, as long as
            they are shorted, and at least 20 ms.
        ratiometric: Whether the references are shares of the supply, or multiples of kT/q. If not
            given, as the preset's conditions say.
        follower: Whether it gets the pin `guard`, a second copy of its output for a lead's shield.
            If not given, it does if its one input is guarded by its one output.
        level_v: Where the outputs rest, V. If not given, where the circuit expects them, or else
            at its first reference.
        filter_f: The capacitor that filters each reference, F. If not given, 12 pF under a lone
            output, which follows its reference, and 3 pF under two outputs or a follower.
        floating: The nets to settle, each a `Floating`. If not given, those that the circuit names
            with `settle`, and any other gate that only pseudo-resistors hold.
        core: A function of the parameters that builds the core, if that is not the preset's own.
        buffer: A function of the parameters that sizes the buffers, in place of `buffer_a`.
        trims: A function of the parameters that gives further fields of the register.
        extras: A function that adds what only this channel has, such as its trim's switches. It is
            given the bias cell, whose `c` is the channel so far, and the parameters.
        protected: The `Channel` that the circuit is built from behind ESD protection, as in a chip,
            if not this one. The limits are still this one's.
    """

    limits: Mapping[str, Limit] = field(default_factory=dict)
    corner_limits: Mapping[str, Limit] = field(default_factory=dict)
    protected_limits: Mapping[str, Limit] = field(default_factory=dict)
    stray_f: float = 0
    buffer_a: float = 2.5e-6
    shorting_s: float | None = None
    settling_s: float | None = None
    ratiometric: bool | None = None
    follower: bool | None = None
    level_v: float | None = None
    filter_f: float | None = None
    floating: Sequence[Floating] | None = None
    core: Callable[[Any], Circuit] | None = None
    buffer: Callable[[Any], Buffer] | None = None
    trims: Callable[[Any], Sequence[TrimField]] | None = None
    extras: Callable[[Bias, Any], None] | None = None
    protected: "Channel | None" = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, int | float) and least <= value <= most
            ):
                raise InputError(f"Channel: {name} = {value!r}: must be from {least:g} to {most:g}")
        if not all(isinstance(net, Floating) for net in self.floating or ()):
            raise InputError('Channel: floating must be a list such as [Floating("gn", "vout")]')
        for name in ("limits", "corner_limits", "protected_limits"):
            if not all(isinstance(limit, Limit) for limit in getattr(self, name).values()):
                raise InputError(f"Channel: each of {name} must be a Limit")
        own = {key: limit for key, limit in self.limits.items() if key not in USUAL_LIMITS}
        object.__setattr__(self, "corner_limits", self.corner_limits or own)
        object.__setattr__(self, "limits", {**USUAL_LIMITS, **self.limits})
