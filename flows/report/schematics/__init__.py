"""The drawn schematics of the presets. The scripts in docs/scripts draw them from the circuits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

_WHOLE = "The amplifier"
_AROUND = "The amplifier that this OTA is built for"
_SHEETS = {
    "lcn": {"lcn_schematic": _WHOLE, "lcn_opamp": "Each op-amp"},
    "lcn-low-noise": {"lcn_schematic": _WHOLE, "lcn_low_noise_opamp": "Each op-amp"},
    "capacitive-feedback": {"capacitive_feedback_schematic": _WHOLE},
    "capacitive-feedback-ota": {"harrison_schematic": _AROUND},
    "current-reuse": {"current_reuse_schematic": _WHOLE},
    "current-reuse-ota": {"current_reuse_schematic": _AROUND},
    "inverter-stack": {"inverter_stack_schematic": _WHOLE},
    "inverter-stack-ota": {"inverter_stack_schematic": _AROUND},
    "chopper": {
        "chopper_blocks": "One half of the amplifier",
        "chopper_stages": "Gm1 and Gm2",
        "chopper_servo": "Gm3",
    },
}


def sheets_of(preset: str, parameters: Mapping[str, Any]) -> list[tuple[str, bytes]]:
    """The title and the SVG of each sheet that a preset has with these parameters."""
    folder, sheets = Path(__file__).parent, _SHEETS.get(preset, {})
    if preset == "capacitive-feedback" and parameters.get("ota") != "miller":
        sheets = {"harrison_schematic": _WHOLE}
    return [(title, (folder / f"{name}.svg").read_bytes()) for name, title in sheets.items()]
