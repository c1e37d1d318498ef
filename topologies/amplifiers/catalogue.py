"""Every preset, by name."""

from pkgutil import resolve_name
from typing import Any

from topologies.preset import Preset

#: A line for each preset: its module in this folder, and its name there.
_LISTED = (
    "lcn_presets:LCN",
    "lcn_presets:LCN_LOW_NOISE",
    "capacitive_feedback:PRESET",
    "capacitive_feedback:OTA_PRESET",
    "current_reuse:PRESET",
    "current_reuse:OTA_PRESET",
    "inverter_stack:PRESET",
    "inverter_stack:OTA_PRESET",
    "chopper:PRESET",
)

PRESETS: dict[str, Preset[Any]] = {
    preset.name: preset for preset in (resolve_name(f"{__package__}.{line}") for line in _LISTED)
}
