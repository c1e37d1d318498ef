"""A standalone chip of several channels through the flow.

DRC, LVS, ESD and extraction are of the whole chip. The usual benches are of each channel in turn,
with all that the channels share, and one transient is of every device.
"""

from dataclasses import replace
from pathlib import Path

from flows.design import Design, circuit_of, describe
from flows.design.standalone import CORE, channel_base
from flows.pipeline import added_figures, channel
from flows.pipeline.array import LIMITS
from flows.pipeline.chip_channels import FIGURES, RISE, ChipChannels
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.results import Built
from verification.benches.catalogue import in_a_chip

_OF_ONE_CHANNEL = ("power_w", "supply_a")


def build(
    steps: Steps, design: Design, folder: Path, sweeps: Sweeps, given: Path | None = None
) -> tuple[Built, Views]:
    """What a standalone channel's build does, and then each channel's benches and the chip's."""
    judged = design if steps.thorough else _with_fewer_benches(design)
    one = added_figures.without_limits(judged, FIGURES)
    results, views = built = channel.build(steps, one, folder, sweeps, given)
    results["design"] |= describe(design)
    of_the_core = [key for key in (*one.limits, *one.limits_away) if key.startswith(CORE)]
    own = added_figures.without_limits(one, [*of_the_core, RISE])
    channels, simulated = ChipChannels(steps, own, folder, built), "layout" in views
    if simulated:
        channels.at_nominal()
        added_figures.judge_figures(one, built, partial=steps.benches is not None)
        steps.stop_if_failed(results["checks"], results["datasheet"])
    if steps.benches is None:
        whole = replace(judged, limits={**LIMITS, **judged.limits})
        added_figures.add(steps, whole, built, "chip", channels.together() if simulated else None)
        steps.stop_if_failed(results["checks"], results["datasheet"])
    if simulated:
        channels.sweep(sweeps)
        added_figures.judge_again(results)
    for row in (row for row in results["datasheet"] if row["name"] in _OF_ONE_CHANNEL):
        row["label"] += " of one channel and the shared parts"
    return results, views


def _with_fewer_benches(design: Design) -> Design:
    usual = channel_base(design)
    if design.conditions.benches != usual.conditions.benches:
        return design
    kept = in_a_chip(usual.conditions.benches or (), circuit_of(usual))
    fewer = replace(design, conditions=design.conditions.replace(benches=kept))
    unchanged = (key for key, limit in design.limits.items() if limit == usual.limits.get(key))
    return added_figures.without_limits(
        fewer, [key for key in unchanged if key in ("startup_s", "settle_s")]
    )
