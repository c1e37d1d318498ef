"""The drawn schematics of the presets. The scripts in docs/scripts draw them from the circuits."""

import re
from collections.abc import Mapping
from html import escape
from pathlib import Path

from flows.runs.results import Results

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
#: The label of a part, which is black, up to the end of its name.
_LABEL = re.compile(
    r'<text x="(?P<x>[^"]+)"[^>]*fill="black"[^>]*text-anchor="(?P<anchor>\w+)">'
    r"<tspan[^>]*>(?P<name>[^<]+)"
)
#: What the parts of a sheet that is used twice begin with in the circuit.
_FIRST_OP_AMP = "a1_"


def sheets_of(results: Results) -> list[tuple[str, bytes]]:
    """The title and the SVG of each sheet that a run's design has, with the run's own sizes."""
    design, sheets = results["design"], dict[str, str]()
    if design.get("standalone"):
        sheets |= {"chip_blocks": "The chip"} if design["channels"] > 1 else {}
        sheets |= {"channel_blocks": "The channel"}
    if not design.keys() & {"topology", "netlist"}:
        harrisons = design["parameters"].get("ota") != "miller"
        if design["preset"] == "capacitive-feedback" and harrisons:
            sheets |= {"harrison_schematic": _WHOLE}
        else:
            sheets |= _SHEETS.get(design["preset"], {})
    parts = (part for own in results.get("parts", {}).values() for part in own)
    sizes = {part["name"].removeprefix(_FIRST_OP_AMP): part["size"] for part in parts}
    return [(title, _with_sizes(name, sizes)) for name, title in sheets.items()]


def _with_sizes(sheet: str, sizes: Mapping[str, str]) -> bytes:
    """A size goes under a name that stands beside its part, and after one that stands over it."""

    def sized(label: re.Match[str]) -> str:
        name = label["name"].lower().replace(",", "")  # a block diagram has the paper's names
        if not (size := sizes.get(name) or sizes.get(f"{name}a")):
            return label[0]
        place = 'dx="3"' if label["anchor"] == "middle" else f'x="{label["x"]}" dy="10"'
        return f'{label[0]}<tspan {place} font-size="8" fill="#57606a">{escape(size)}</tspan>'

    svg = (Path(__file__).parent / f"{sheet}.svg").read_text("utf-8")
    return _LABEL.sub(sized, svg).encode()
