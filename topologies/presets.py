"""Every preset, by name."""

from typing import Any

from topologies import capacitive_feedback, chopper, current_reuse, inverter_stack, lcn_presets
from topologies.preset import Preset

_ALL: tuple[Preset[Any], ...] = (
    lcn_presets.LCN,
    lcn_presets.LCN_LOW_NOISE,
    capacitive_feedback.PRESET,
    capacitive_feedback.OTA_PRESET,
    current_reuse.PRESET,
    current_reuse.OTA_PRESET,
    inverter_stack.PRESET,
    inverter_stack.OTA_PRESET,
    chopper.PRESET,
)

PRESETS: dict[str, Preset[Any]] = {preset.name: preset for preset in _ALL}
