"""The benches by name, and which of them a circuit gets.

A list of benches holds their names, and `module:function` for a user's own. One name may stand for
a static bench and a clocked one, so every question here is asked of a circuit.
"""

import re
from collections.abc import Collection, Iterable

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import hint
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from verification.benches.amplifier import (
    at_rest,
    distortion,
    electrodes,
    noise,
    pickup,
    pseudo_resistors,
    ratings,
    rejection,
    response,
    stability,
    surroundings,
    transients,
)
from verification.benches.bench import Bench, Cost, Feature, Procedure, declaration_of
from verification.benches.body import clocked_mains, leaky, levels, mains, sampling, settle_kick
from verification.benches.channel import (
    clocked_settling,
    clocked_trimming,
    reset,
    serial,
    settling,
    supply,
    trimming,
)
from verification.benches.clocked import artifacts, injected, linearity, recovery, steady_state
from verification.benches.clocked import noise as clocked_noise
from verification.benches.clocked import response as clocked_response
from verification.benches.clocked import surroundings as clocked_surroundings
from verification.sim.dut import Dut
from verification.sim.user_code import import_afresh

#: A circuit, or just its features where none has been built.
Subject = Circuit | Dut | Feature

#: What a circuit gets unless its design says, of those that apply, in the order of the results.
_USUAL = tuple(
    declaration_of(procedure)
    for procedure in (
        response.power,
        response.gain,
        response.impedance,
        noise.noise,
        stability.stability,
        rejection.rejection,
        rejection.offset,
        stability.loops,
        ratings.ratings,
        surroundings.imbalance,
        surroundings.leakage,
        surroundings.load,
        rejection.gmin,
        electrodes.electrodes,
        pseudo_resistors.pseudo_resistors,
        distortion.distortion,
        transients.step,
        transients.startup,
        transients.overload,
        steady_state.steady_state,
        clocked_response.response,
        clocked_noise.noise,
        artifacts.step,
        artifacts.distortion,
        artifacts.electrode_offset,
        artifacts.artifacts,
        recovery.startup,
        recovery.overload,
        clocked_noise.stopped_clock,
        clocked_surroundings.imbalance,
        clocked_surroundings.leakage,
        clocked_surroundings.load,
        linearity.pseudo_resistor_linearity,
        settling.power_up,
        clocked_settling.power_up,
        settling.settle,
        clocked_settling.settle,
        reset.reset,
        serial.register,
        trimming.trim,
        clocked_trimming.trim,
        trimming.trim_ranges,
    )
)
_ON_A_BODY = (
    mains.mains,
    clocked_mains.mains,
    sampling.sampled_noise,
    levels.input_level,
    levels.electrode_current,
    leaky.leaky,
    settle_kick.settle_kick,
    supply.supply_step,
    supply.slow_ramp,
)
_ON_REQUEST = (pickup.pickup, at_rest.input_at_rest, injected.injected_noise, *_ON_A_BODY)
BENCHES = (*_USUAL, *map(declaration_of, _ON_REQUEST))
NAMES = tuple(dict.fromkeys(bench.name for bench in BENCHES))
#: Those that try a circuit as it is used on a body.
BODY_NAMES = tuple(dict.fromkeys(declaration_of(bench).name for bench in _ON_A_BODY))


def features_of(circuit: Subject) -> Feature:
    """What a circuit has that a bench may need."""
    if isinstance(circuit, Feature):
        return circuit
    pins = circuit.pins if isinstance(circuit, Dut) else circuit.pins.values()
    roles = {pin.role for pin in pins}
    features = Feature.CLOCK if Role.CLOCK in roles else Feature.NO_CLOCK
    if {Role.INPUT, Role.OUTPUT} <= roles:
        features |= Feature.SIGNAL_PATH
    if Role.INPUT_N in roles:
        features |= Feature.TWO_INPUTS
    if circuit.register:
        features |= Feature.REGISTER
    return features


def applicable(circuit: Subject) -> tuple[str, ...]:
    """Every usual bench that can judge a circuit."""
    return _names(_applying(features_of(circuit)))


def channel_benches(circuit: Subject) -> tuple[str, ...]:
    """Those that a circuit gains by becoming a standalone channel."""
    benches = _applying(features_of(circuit) | Feature.REGISTER)
    return _names(bench for bench in benches if Feature.REGISTER in bench.needs)


def safety_benches(circuit: Subject) -> tuple[str, ...]:
    """Those that judge stability and ratings, which no sweep goes without."""
    return _names(bench for bench in _applying(features_of(circuit)) if bench.safety)


def selected(conditions: Conditions, circuit: Subject, nominal: bool = True) -> tuple[str, ...]:
    """The benches that the conditions ask for, at the nominal point or away from it."""
    if not nominal and conditions.sweep_benches is not None:
        return as_run(conditions.sweep_benches, circuit)
    if conditions.benches is None:
        # Of a circuit with no input or output, the benches then say what it lacks.
        chosen = applicable(features_of(circuit) | Feature.SIGNAL_PATH)
    else:
        chosen = as_run(conditions.benches, circuit)
    return chosen if nominal else usually_swept(chosen, circuit)


def as_run(benches: Iterable[str], circuit: Subject) -> tuple[str, ...]:
    """A list with each bench once, and with those that stand for a name in place of it."""
    features = features_of(circuit)
    runs = (_names(_named(listed, features)) or (listed,) for listed in benches)
    return tuple(dict.fromkeys(name for names in runs for name in names))


def usually_swept(benches: Iterable[str], circuit: Subject) -> tuple[str, ...]:
    """Those of some benches that run away from the nominal point, unless a design says."""
    return tuple(listed for listed, bench in _declared(benches, circuit) if bench.swept)


def quick(benches: Iterable[str], circuit: Subject) -> tuple[str, ...]:
    """Those of some benches that need only a few small-signal analyses."""
    declared = _declared(benches, circuit)
    return tuple(listed for listed, bench in declared if bench.cost == Cost.QUICK)


def in_a_chip(benches: Iterable[str], circuit: Subject) -> tuple[str, ...]:
    """Those of some benches that each channel of a larger layout is given."""
    return tuple(listed for listed, bench in _declared(benches, circuit) if bench.in_a_chip)


def gives(benches: Iterable[str], key: str, circuit: Subject) -> bool:
    """Whether any of some benches declares a figure."""
    return any(bench.gives(key) for bench in resolve(benches, circuit))


def without(benches: Iterable[str], names: Collection[str]) -> tuple[str, ...]:
    """The benches but for those of some names."""
    return tuple(bench for bench in benches if name_of(bench) not in names)


def name_of(bench: str) -> str:
    """What a bench goes by in results and in waivers: its function's name."""
    return bench.rpartition(":")[2]


def resolve(benches: Iterable[str | Procedure], circuit: Subject) -> list[Bench]:
    """The benches to run for some names, paths and functions, each once.

    One of ours that does not apply says so itself when it is run, or finds nothing.
    """
    features, found = features_of(circuit), list[Bench]()
    for listed in benches:
        if isinstance(listed, str):
            meant = _named(listed, features) or [_imported(listed)]
        else:
            meant = [declaration_of(listed)]
        found += [bench for bench in meant if bench not in found]
    for bench in found:
        if not bench.is_built_in and (lacking := bench.needs & ~features):
            raise InputError(f"the bench {bench.name} needs a circuit with {lacking.words}")
    return found


def _names(benches: Iterable[Bench]) -> tuple[str, ...]:
    return tuple(bench.name for bench in benches)


def _applying(features: Feature) -> list[Bench]:
    able = [bench for bench in _USUAL if bench.needs in features]
    replaced = {name for bench in able for name in bench.stands_for}
    return [bench for bench in able if bench.name not in replaced]


def _named(name: str, features: Feature) -> list[Bench]:
    """The built-in benches that a name means for a circuit; none if it is not the name of one."""
    if stand_ins := [bench for bench in _applying(features) if name in bench.stands_for]:
        return stand_ins
    namesakes = [bench for bench in BENCHES if bench.name == name]
    clocking = Feature.CLOCK | Feature.NO_CLOCK
    return [bench for bench in namesakes if bench.needs & clocking in features] or namesakes


def _declared(benches: Iterable[str], circuit: Subject) -> list[tuple[str, Bench]]:
    listed = as_run(benches, circuit)
    return [(name, bench) for name in listed for bench in resolve([name], circuit)]


def _imported(path: str) -> Bench:
    """A user's own bench."""
    if not re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*:\w+", path):
        raise InputError(f"there is no bench named {path}; {hint(path, NAMES)}")
    module, name = path.split(":")
    if module.startswith("verification."):
        advice = f"write {name}" if name in NAMES else hint(name, NAMES)
        raise InputError(f"{path}: a built-in bench goes by its plain name; {advice}")
    try:
        procedure = getattr(import_afresh(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"can't load the bench {path}: {error}") from None
    if not hasattr(procedure, "declared"):
        raise InputError(f"{path} is not a bench; mark it with @bench")
    return declaration_of(procedure, name)
