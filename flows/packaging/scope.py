"""What a tapeout judges: everything, less what the user waives by name."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.spec import Spec
from flows.packaging.tools import TOOLS
from flows.pipeline.plan import SWEEPS, Plan
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions, foundry_supplies
from topologies.preset import Preset
from verification.benches import catalogue
from verification.benches.bench import Feature
from verification.benches.catalogue import (
    applicable,
    as_run,
    gives,
    name_of,
    resolve,
    selected,
    without,
)

#: The Monte Carlo runs of a tapeout.
RUNS = 100


@dataclass(frozen=True)
class Scope:
    """The waivers, and the sweeps that are run in spite of them."""

    waived: tuple[str, ...] = ()
    corners: bool = False
    mc: int = 0


def waivers_of(design: Design, given: Iterable[str]) -> tuple[str, ...]:
    """The names that were given, once each is known to name something."""
    known = [*SWEEPS, *TOOLS, *map(name_of, (*catalogue.NAMES, *_listed(design.conditions)))]
    lists = [given] if isinstance(given, str) else given
    names = dict.fromkeys(name_of(name.strip()) for names in lists for name in names.split(","))
    for name in names:
        if name not in known:
            raise unknown("waiver", name, dict.fromkeys(known))
    return tuple(names)


def scope_of(design: Design, waived: tuple[str, ...], corners: bool, mc: int | None) -> Scope:
    """The sweeps to run. One that is narrowed needs its waiver, and is then run as it was asked."""
    narrowed = {
        "corners": list(_fewer_corners(design)),
        "monte_carlo": list(_fewer_runs(design, mc)),
    }
    if lacking := [name for name, how in narrowed.items() if how and name not in waived]:
        causes = "; ".join(cause for name in lacking for cause in narrowed[name])
        flags = " ".join(f"--waive {name}" for name in lacking)
        raise InputError(f"a narrowed sweep needs a waiver: {causes}. Undo that, or add {flags}")
    whole = {name: name not in waived or bool(narrowed[name]) for name in SWEEPS}
    runs = RUNS if whole["monte_carlo"] else 0
    return Scope(waived, corners or whole["corners"], runs if mc is None else mc)


def usual_points() -> dict[str, int]:
    """How many points each sweep has when nothing is narrowed."""
    sweeps = Plan(corners=True, mc=RUNS).sweeps(Conditions())
    return {name: len(points) for name, points in sweeps.items()}


def in_full(design: Design, waived: Collection[str]) -> Spec:
    """The design's spec with every bench that applies beside its own, whatever its lists say.

    A waived bench is left out, and so is any limit that only it could judge.
    """
    circuit, conditions = circuit_of(design), design.conditions
    usual = applicable(circuit)
    every = _distinct(as_run((*usual, *_listed(conditions)), circuit), circuit)
    benches = without(every, waived)
    is_amplifier = Feature.SIGNAL_PATH in catalogue.features_of(circuit)
    if not is_amplifier and all(bench in catalogue.NAMES for bench in benches):
        raise InputError(
            f"{circuit.name} can't be simulated, so it gets no package: give its pins the roles "
            "input and output under [pins], or name a bench of your own"
        )
    if not benches:
        raise InputError("every bench is waived, and what is not simulated gets no package")
    asked = {name_of(bench) for bench in selected(conditions, circuit, False)}
    asked |= {*catalogue.usually_swept(usual, circuit)}
    swept = (b for b in benches if name_of(b) in asked)
    return design.spec.under(benches=benches, sweep_benches=tuple(swept)).on(
        lambda key: gives(benches, key, circuit) or not gives(every, key, circuit)
    )


def _listed(conditions: Conditions) -> tuple[str, ...]:
    return (*(conditions.benches or ()), *(conditions.sweep_benches or ()))


def _distinct(benches: Iterable[str], circuit: Circuit) -> tuple[str, ...]:
    """Each once. Results go by name, so one bench could hide another that has its name."""
    by_name: dict[str, str] = {}
    for bench in benches:
        first = by_name.setdefault(name_of(bench), bench)
        if len(resolve([first, bench], circuit)) > 1:
            raise InputError(
                f"the bench {bench} has the name of {first}; rename it or leave it out"
            )
    return tuple(by_name.values())


def _fewer_corners(design: Design) -> Iterator[str]:
    supplies = circuit_of(design).pins_of(Role.SUPPLY)
    highest_v = max((pin.value or 0 for pin in supplies), default=0)
    conditions, usual = design.conditions, Conditions(supplies=foundry_supplies(highest_v))
    for key in ("corners", "wirings"):
        if lost := [name for name in getattr(usual, key) if name not in getattr(conditions, key)]:
            yield f"conditions.{key} lacks {', '.join(lost)}"
    for key in ("supplies", "temperatures_c"):
        if not _covers(getattr(conditions, key), wanted := getattr(usual, key)):
            span = f"{min(wanted):g} to {max(wanted):g}"
            yield f"conditions.{key} does not span {span} in {len(wanted)} values"


def _covers(values: Sequence[float], wanted: Sequence[float]) -> bool:
    wide = min(values) <= min(wanted) and max(values) >= max(wanted)
    return wide and len(set(values)) >= len(wanted)


def _fewer_runs(design: Design, mc: int | None) -> Iterator[str]:
    if mc is not None and mc < RUNS:
        yield f"Monte Carlo has {mc} of {RUNS} runs"
    if design.spec.min_yield < Preset.min_yield:
        yield f"min_yield is {design.spec.min_yield:g}, below {Preset.min_yield:g}"
