"""What only a recording chip has: a multiplexer, an impedance test, and a transient of it all."""

from dataclasses import replace
from functools import partial

from flows.pipeline.run import Run, Stage, Step
from verification.benches.bench import Metric, Reading
from verification.benches.chip.crosstalk import multiplexed_crosstalk
from verification.benches.chip.multiplexer import impedance_test, multiplexer
from verification.benches.chip.operation import TONE_GAIN, gain_amiss, gain_at_the_tone, operation
from verification.chip.flat import FlatChannels
from verification.chip.leads import LEAD_FIGURES, leads
from verification.sweep.characterise import Part, characterise_parts
from verification.sweep.results import PointResult

_CROSSTALK, _ERROR = "crosstalk_db", "impedance_test_error_pct"
_OF_A_PAIR = (_CROSSTALK, "mux_settling_s", _ERROR)
_OF_ONE_CHANNEL = ("power_w", "supply_a")
_LONGEST_S = 4 * 3600


def _label_the_supply(run: Run) -> None:
    for key in run.metrics.keys() & _OF_ONE_CHANNEL:
        label = f"{run.metrics[key].label} of one channel and the shared parts"
        run.figures[key] = replace(run.metrics[key], label=label)


def _compare_leads(run: Run) -> None:
    assert run.extracted
    run.add("leads", leads(run.whole, run.extracted))


def _simulate_together(run: Run) -> None:
    """Each channel beside a neighbour, and beside any that is closer, and then the whole."""
    if run.partial:
        return
    extracted, last = run.extracted_channels(), len(run.whole.channels) - 1
    assert isinstance(extracted, FlatChannels)
    folder, conditions = run.folder / "benches", run.spec.conditions
    parts = {
        (other, chosen): Part(
            extracted.side_by_side([other, chosen], conditions.load_f),
            [gain_at_the_tone, multiplexed_crosstalk, multiplexer, impedance_test],
            folder / f"channel_{chosen}_beside_{other}",
        )
        for other, chosen in extracted.neighbourhoods()
    }
    run.means.progress(f"Simulating: the whole chip, and {len(parts)} pairs of its channels")
    chip, *each = characterise_parts(
        [Part(extracted.every_device(), [operation], folder / "whole_chip"), *parts.values()],
        conditions.replace(timeout_s=max(conditions.timeout_s, _LONGEST_S)),
        run.means.executor,
        run.means.cache,
    )
    whole, pairs = chip.readings["operation"], dict(zip(parts, each, strict=True))
    named = [(chosen, own) for (_, chosen), pair in pairs.items() for own in pair.readings.values()]
    failures = [f"channel {number}: {line}" for number, own in named for line in own.failures]
    errors = [f"channel {number}: {own.error}" for number, own in named if own.error]
    failures += whole.failures
    errors += filter(None, [whole.error])
    if (gain_db := pairs[last - 1, last].values.get(TONE_GAIN)) is not None:
        failures += gain_amiss(whole, gain_db, last)
    figures, curves = _worst_of(pairs) | whole.metrics, pairs[1, 0].curves | whole.curves
    run.add("chip", Reading(figures, curves, failures=failures, error="; ".join(errors) or None))


def _worst_of(runs: dict[tuple[int, int], PointResult]) -> dict[str, Metric]:
    """Each figure of the pairs where it is largest, or missing, with the channel that it is of."""

    def size(key: str, pair: tuple[int, int]) -> float:
        value = runs[pair].values[key]
        return float("inf") if value is None else abs(value) if key == _ERROR else value

    figures = {}
    for key in _OF_A_PAIR:
        if pairs := [pair for pair, run in runs.items() if key in run.metrics]:
            other, chosen = max(pairs, key=partial(size, key))
            metric = runs[other, chosen].metrics[key]
            where = (
                f"from channel {other} to {chosen}" if key == _CROSSTALK else f"channel {chosen}"
            )
            figures[key] = replace(metric, label=f"{metric.label}, {where}")
    return figures


COMPARE_LEADS = Step(_compare_leads, Stage.EXTRACTED, lambda run: ["leads"], gives=LEAD_FIGURES)
LABEL_SUPPLY = Step(_label_the_supply, Stage.SIMULATED)
TOGETHER = Step(
    _simulate_together,
    Stage.SIMULATED,
    lambda run: [] if run.partial else ["chip"],
    gives=(*_OF_A_PAIR, "chip_gain_db", "chip_supply_a"),
)
