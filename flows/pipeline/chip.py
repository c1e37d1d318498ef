"""A standalone chip of several channels through the flow.

DRC, LVS, ESD and extraction are of the whole chip. The usual benches are of its first channel with
all that the channels share, and one transient is of every device.
"""

from dataclasses import replace
from pathlib import Path

from flows.design import Design, circuit_of, describe
from flows.design.standalone import channel_base, channel_of
from flows.pipeline import added_figures, channel
from flows.pipeline.array import LIMITS
from flows.pipeline.results import Built
from flows.pipeline.steps import Steps, Sweeps, Views
from topologies.chip import Chip
from verification.benches.bench import Metric, Reading, bench
from verification.benches.catalogue import without
from verification.benches.spectra import db
from verification.chip import benches
from verification.chip.duts import first_channels, for_a_long_transient
from verification.chip.operation import operate
from verification.periodic.steady import clock_held
from verification.sim.characterise import characterise
from verification.sim.testbench import Testbench
from verification.spice import read_spice

#: A channel's slowest benches. The transient of the whole chip takes the place of the first three,
#: and a lone channel's run has them all. A design that names its own benches has those.
LEFT_OUT = (
    *("startup", "power_up", "register", "settle", "overload", "trim_ranges", "step", "gmin"),
    *("pseudo_resistors", "pseudo_resistor_linearity", "stopped_clock"),
)
_SHARED = (benches.crosstalk, benches.multiplexer, benches.impedance_test)
_FIGURES = (
    "crosstalk_db",
    "mux_settling_s",
    "impedance_test_error_pct",
    "chip_gain_db",
    "chip_supply_a",
)
_OF_ONE_CHANNEL = ("power_w", "supply_a")
_GAIN, _LONGEST_S = "gain_at_the_test_tone_db", 4 * 3600


def build(
    steps: Steps, design: Design, folder: Path, sweeps: Sweeps, given: Path | None = None
) -> tuple[Built, Views]:
    """What a standalone channel's build does, and then the chip's own benches."""
    judged = _with_fewer_benches(design)
    one = added_figures.without_limits(judged, _FIGURES)
    results, views = built = channel.build(steps, one, folder, sweeps, given)
    results["design"] |= describe(design)
    if steps.benches is None:
        reading = _together(steps, design, folder) if "layout" in views else None
        added_figures.add(
            steps, replace(judged, limits={**LIMITS, **judged.limits}), built, "chip", reading
        )
    for row in (it for it in results["datasheet"] if it["name"] in _OF_ONE_CHANNEL):
        row["label"] += " of one channel and the shared parts"
    return results, views


def slow_benches(design: Design) -> tuple[str, ...]:
    """Those that a channel in a larger layout goes without. A clocked one's gain is from a step."""
    return tuple(it for it in LEFT_OUT if it != "step" or not channel_of(design).clocked)


def _with_fewer_benches(design: Design) -> Design:
    usual = channel_base(design)
    if design.conditions.benches != usual.conditions.benches:
        return design
    kept = without(usual.conditions.benches or (), slow_benches(design))
    fewer = replace(design, conditions=design.conditions.replace(benches=kept))
    unchanged = (key for key, limit in design.limits.items() if limit == usual.limits.get(key))
    return added_figures.without_limits(
        fewer, [it for it in unchanged if it in ("startup_s", "settle_s")]
    )


@bench
def _gain(tb: Testbench) -> Reading:
    hertz = tb.conditions.thd_hz or tb.conditions.gain_hz
    return Reading(
        {_GAIN: Metric(float(db(benches.gain_at(tb.shared(clock_held), hertz))), "dB", "", "")}
    )


def _together(steps: Steps, design: Design, folder: Path) -> Reading:
    chip, conditions = circuit_of(design), design.conditions
    assert isinstance(chip, Chip)
    extracted, decks = read_spice(folder / f"{chip.name}.pex.spice", chip.name), folder / "benches"
    steps.progress("Simulating: two channels")
    (two,) = characterise(
        first_channels(chip, extracted, 2),
        conditions,
        benches=[_gain, *_SHARED],
        cache=steps.cache,
        decks=decks / "two_channels",
    )
    readings = list(two.readings.values())
    if (gain_db := two.values.get(_GAIN)) is not None:
        steps.progress("Simulating: the whole chip")
        patient = conditions.replace(timeout_s=max(conditions.timeout_s, _LONGEST_S))

        def operation(tb: Testbench) -> Reading:
            return operate(tb, gain_db, conditions.thd_hz or conditions.gain_hz)

        dut = for_a_long_transient(chip, extracted)
        (whole,) = characterise(dut, patient, benches=[operation], decks=decks / "whole_chip")
        readings += whole.readings.values()
    return Reading(
        {key: it for r in readings for key, it in r.metrics.items() if key != _GAIN},
        {key: it for r in readings for key, it in r.curves.items()},
        failures=[line for r in readings for line in r.failures],
        error="; ".join(r.error for r in readings if r.error) or None,
    )
