"""What `standalone = true` does to a design's limits and conditions."""

from collections.abc import Mapping
from dataclasses import replace

from flows.design.blame import base_of
from flows.design.sources import Design
from topologies.figures import Limit
from topologies.forms import channel_loops, channel_of, is_clocked

#: How the keys begin of the figures that are given for the core too, each with `CORE` before it.
CORE_FIGURES, CORE = ("power_w", "supply_a", "area_mm2", "noise", "nef", "pef"), "core_"
_LOAD_F = 20e-12
#: The conditions in which a channel differs from its core.
_ITS_OWN = ("load_f", "stray_f", "loops", "benches", "sweep_benches")


def form_of(design: Design) -> tuple[bool, bool]:
    """Whether it is a channel, and whether one behind ESD protection. Each has its own limits."""
    protected = design.esd or design.pads or design.channels > 1
    return design.standalone, design.standalone and protected


def channel_base(design: Design) -> Design:
    """A design's preset as a channel, whose limits on power, area and noise are then the core's."""
    from verification.benches.bench import CLOCKED, STATIC, Feature
    from verification.benches.catalogue import channel_benches, selected, usually_swept

    channel, core = channel_of(design), base_of(design)
    old = core.conditions
    kind = CLOCKED | Feature.TWO_INPUTS if is_clocked(design, core.params) else STATIC
    own = channel_benches(kind)
    swept = usually_swept(own, kind)
    conditions = old.replace(
        load_f=_LOAD_F,
        stray_f=channel.stray_f,
        loops=channel_loops(design, core.params, old.loops),
        benches=(*selected(old, kind), *own),
        sweep_benches=(*selected(old, kind, False), *swept),
    )
    away = {k: v for k, v in core.limits_away.items() if not k.startswith(CORE_FIGURES)}
    instead = channel.protected_limits if form_of(design)[1] else {}
    return replace(
        core,
        standalone=True,
        conditions=conditions,
        limits=_with({**_of_the_core(core.limits), **channel.limits}, instead),
        corner_limits=_with({**away, **channel.corner_limits}, instead),
        paper=_of_the_core(core.paper),
    )


def switched(design: Design, before: Design | None = None) -> Design:
    """A design whose form has just been changed. What the user has set stays as it is."""
    before = before or replace(design, standalone=not design.standalone)
    old, new = (channel_base(it) if it.standalone else base_of(it) for it in (before, design))
    untouched = (key for key, value in design.conditions if value == getattr(old.conditions, key))
    conditions = design.conditions.replace(**{k: getattr(new.conditions, k) for k in untouched})
    limits = _moved(design.limits, old.limits, new.limits)
    away = _moved(design.corner_limits or {}, old.corner_limits or {}, new.corner_limits or {})
    if not design.standalone:  # the core is now the whole
        limits = {key.removeprefix(CORE): limit for key, limit in limits.items()}
        away = {key.removeprefix(CORE): limit for key, limit in away.items()}
    return replace(
        design, conditions=conditions, limits=limits, corner_limits=away, paper=new.paper
    )


def core_of(design: Design) -> Design:
    """A channel's core by itself, without the limits, load and benches that are the channel's."""
    if not design.standalone:
        return design
    usual, core = channel_base(design), base_of(design)
    shared = {key for key in (*core.limits_away, *core.limits) if not key.startswith(CORE_FIGURES)}

    def reset(limits: Mapping[str, Limit], to: Mapping[str, Limit]) -> dict[str, Limit]:
        both = {key: it for key, it in limits.items() if key in shared or key.startswith(CORE)}
        return {key: to[key] for key in limits if key in to} | both

    plain = replace(
        design,
        conditions=design.conditions.replace(**{k: getattr(usual.conditions, k) for k in _ITS_OWN}),
        limits=reset(design.limits, usual.limits),
        corner_limits=reset(design.corner_limits or {}, usual.corner_limits or {}),
    )
    return switched(replace(plain, standalone=False, channels=1, pads=False, esd=False), plain)


def _of_the_core(limits: Mapping[str, Limit]) -> dict[str, Limit]:
    return {CORE * key.startswith(CORE_FIGURES) + key: limit for key, limit in limits.items()}


def _with(limits: Mapping[str, Limit], instead: Mapping[str, Limit]) -> dict[str, Limit]:
    return {key: it for key in limits if (it := instead.get(key, limits[key])) != Limit()}


def _moved(
    limits: Mapping[str, Limit], old: Mapping[str, Limit], new: Mapping[str, Limit]
) -> dict[str, Limit]:
    """The `new` limits, with whatever the user has changed in the `old` or dropped from them."""
    dropped = old.keys() - limits.keys()
    renamed = {name for key in dropped for name in (CORE + key, key.removeprefix(CORE))}
    dropped |= renamed - old.keys()
    kept = {key: limit for key, limit in new.items() if key not in dropped}
    return kept | {key: limit for key, limit in limits.items() if limit != old.get(key)}
