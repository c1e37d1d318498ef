"""Which benches run in a design's sweeps, and which a run has left out."""

from collections.abc import Collection, Iterable

from flows.design.spec import Spec
from topologies.circuit import Circuit
from verification.benches.catalogue import applicable, name_of, safety_benches, selected, without
from verification.sweep.results import PointResult


def swept_benches(
    spec: Spec, circuit: Circuit, nominal: PointResult, waived: Collection[str] = ()
) -> tuple[str, ...]:
    """The design's own choice, those on stability and ratings, and any with a limited figure."""
    limits = spec.limits_away.keys()
    limited = {name for name, found in nominal.readings.items() if limits & found.metrics.keys()}
    return without(
        _once_each(
            *selected(spec.conditions, circuit, nominal=False),
            *safety_benches(circuit),
            *(bench for bench in selected(spec.conditions, circuit) if name_of(bench) in limited),
        ),
        waived,
    )


def left_out(spec: Spec, circuit: Circuit, run: Iterable[str]) -> list[str]:
    """The names of the benches that apply, or that the design lists, and were not run."""
    every = _once_each(*applicable(circuit), *selected(spec.conditions, circuit))
    return [name_of(bench) for bench in without(every, set(run))]


def _once_each(*benches: str) -> tuple[str, ...]:
    by_name: dict[str, str] = {}
    for bench in benches:
        by_name.setdefault(name_of(bench), bench)
    return tuple(by_name.values())
