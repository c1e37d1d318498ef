"""The benches by name."""

import re
from collections.abc import Collection, Iterable

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import hint
from topologies.conditions import Conditions
from verification.benches.bench import Procedure
from verification.sim.user_code import import_afresh

#: The module of this package that holds each bench. Small-signal ones come first.
_OF_A_CORE = {
    "power": "response",
    "gain": "response",
    "impedance": "response",
    "noise": "noise",
    "stability": "stability",
    "rejection": "rejection",
    "offset": "rejection",
    "loops": "stability",
    "ratings": "ratings",
    "imbalance": "surroundings",
    "leakage": "surroundings",
    "load": "surroundings",
    "gmin": "rejection",
    "electrodes": "electrodes",
    "pseudo_resistors": "pseudo_resistors",
    "distortion": "distortion",
    "step": "transients",
    "startup": "transients",
    "overload": "transients",
}
_OF_A_CHANNEL = {
    "power_up": "settling",
    "settle": "settling",
    "register": "serial",
    "trim": "trimming",
    "trim_ranges": "trimming",
}
BENCHES = _OF_A_CORE | _OF_A_CHANNEL
#: What runs at the nominal point, and at each corner and Monte Carlo run, unless a design says.
NOMINAL_BENCHES = tuple(_OF_A_CORE)
SWEEP_BENCHES = NOMINAL_BENCHES[:9]
#: The names of the quickest benches, with or without a clock.
SMALL_SIGNAL = (*NOMINAL_BENCHES[:7], "steady_state", "response")
#: Those that only a standalone channel has.
CHANNEL_BENCHES = tuple(_OF_A_CHANNEL)
#: Those of a channel that has a clock.
CLOCKED_CHANNEL_BENCHES = (
    "verification.periodic.recovery:power_up",
    "verification.periodic.recovery:settle",
    "register",
    "verification.periodic.trimming:trim",
)
#: Those of a core that has a clock. The first five run at each corner and Monte Carlo run too.
CLOCKED_BENCHES = tuple(
    f"verification.periodic.{name}"
    for name in (
        *("benches:steady_state", "benches:response", "benches:noise"),
        *("artifacts:step", "artifacts:distortion"),
        *("artifacts:electrode_offset", "artifacts:artifacts"),
        *("recovery:startup", "recovery:overload", "benches:stopped_clock"),
        *("surroundings:imbalance", "surroundings:leakage", "surroundings:load"),
        "linearity:pseudo_resistor_linearity",
    )
)
#: The names of those among them that put a voltage between two inputs.
NEED_TWO_INPUTS = ("electrode_offset", "artifacts")
#: What runs away from the nominal point, of those that apply.
USUALLY_SWEPT = (
    *SWEEP_BENCHES,
    *CLOCKED_BENCHES[:5],
    *(
        name
        for name in (*CHANNEL_BENCHES, *CLOCKED_CHANNEL_BENCHES)
        if name.endswith(("power_up", "trim"))
    ),
)
#: Those that judge stability and ratings, which no sweep goes without.
SAFETY_BENCHES = ("stability", "ratings", *CLOCKED_BENCHES[:2])
#: Benches that run side by side are started in this order, so that none is left to the end.
SLOWEST = ("power_up", "artifacts", "distortion", "electrodes", "load", "startup", "overload")
_OURS = "verification."


def selected(conditions: Conditions, nominal: bool) -> tuple[str, ...]:
    """The benches that the conditions ask for, at the nominal point or away from it."""
    chosen = NOMINAL_BENCHES if conditions.benches is None else conditions.benches
    if nominal:
        return chosen
    if conditions.sweep_benches is not None:
        return conditions.sweep_benches
    return tuple(name for name in chosen if name in SWEEP_BENCHES or name not in NOMINAL_BENCHES)


def without(benches: Iterable[str], names: Collection[str]) -> tuple[str, ...]:
    """The benches but for those of some names."""
    return tuple(bench for bench in benches if name_of(bench) not in names)


def name_of(bench: str) -> str:
    """What a bench goes by in results and in waivers: its function's name."""
    return bench.rpartition(":")[2]


def resolve(bench: str | Procedure) -> tuple[str, Procedure]:
    """The name and function of a bench given by name, as `module:function`, or as itself."""
    if not isinstance(bench, str):
        return getattr(bench, "__name__", type(bench).__name__), bench
    path = f"verification.benches.{BENCHES[bench]}:{bench}" if bench in BENCHES else bench
    if not re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*:\w+", path):
        raise InputError(f"there is no bench named {bench}; {hint(bench, BENCHES)}")
    module, name = path.split(":")
    try:
        work = getattr(import_afresh(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"can't load the bench {bench}: {error}") from None
    if not getattr(work, "is_bench", False):
        raise InputError(f"{bench} is not a bench; mark it with @bench")
    return name, work


def is_built_in(work: Procedure) -> bool:
    """Whether a bench is one of neuroamp's own."""
    return getattr(work, "__module__", "").startswith(_OURS)
