"""Which benches apply to a design, which run in its sweeps, and what a run has not covered."""

from collections.abc import Collection, Iterable

from flows.common.quantities import show
from flows.design import Design
from flows.design.standalone import CORE
from flows.pipeline import datasheet
from flows.runs.results import Built
from topologies.circuit import Circuit, Role
from verification.benches.catalogue import applicable, name_of, safety_benches, selected, without
from verification.sweep.results import PointResult

SWEEPS = ("corners", "monte_carlo")


def is_amplifier(circuit: Circuit) -> bool:
    """Whether its pins' roles tell the benches where the signal goes in and comes out."""
    return bool(circuit.pins_of(Role.INPUT) and circuit.pins_of(Role.OUTPUT))


def swept_benches(
    design: Design, circuit: Circuit, nominal: PointResult, waived: Collection[str] = ()
) -> tuple[str, ...]:
    """The design's own choice, those on stability and ratings, and any with a limited figure."""
    limits = design.limits_away.keys()
    limited = {name for name, found in nominal.readings.items() if limits & found.metrics.keys()}
    return without(
        _once_each(
            *selected(design.conditions, circuit, False),
            *safety_benches(circuit),
            *(bench for bench in selected(design.conditions, circuit) if name_of(bench) in limited),
        ),
        waived,
    )


def left_out(design: Design, circuit: Circuit, run: Iterable[str]) -> list[str]:
    """The names of the benches that apply, or that the design lists, and were not run."""
    every = _once_each(*applicable(circuit), *selected(design.conditions, circuit))
    return [name_of(bench) for bench in without(every, set(run))]


def note_unswept_limits(design: Design, built: Built) -> None:
    """Name the limits whose figures only the nominal point gives, and hold that point to them."""
    away, rows = design.limits_away, {row["name"]: row for row in built["datasheet"]}
    # A channel's core is swept in a layout of its own.
    elsewhere = {key for key in away if key.startswith(CORE)} - {CORE + datasheet.AREA}
    limited = dict.fromkeys([*(key for key, row in rows.items() if row["limit"]), *away])
    for sweep in (built["checks"][name] for name in SWEEPS if name in built["checks"]):
        if "limits" not in sweep:
            continue
        rest = [key for key in limited if key not in sweep["limits"] and key not in elsewhere]
        sweep["not_judged"] = [key for key in rest if not key.endswith(datasheet.AREA)]
        for row in (rows[key] for key in rest if key in away and key in rows):
            if (
                row["status"] in ("pass", None)
                and row["layout"] is not None
                and not away[row["name"]].admits(row["layout"])
            ):
                found = show(row["layout"], row["unit"])
                sweep["status"] = "fail"
                sweep.setdefault("messages", []).append(
                    f"{row['name']} is {found} at the nominal point, outside its corner limit"
                )


def _once_each(*benches: str) -> tuple[str, ...]:
    by_name: dict[str, str] = {}
    for bench in benches:
        by_name.setdefault(name_of(bench), bench)
    return tuple(by_name.values())
