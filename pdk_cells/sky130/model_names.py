"""How the foundry's library, Magic and other writers spell the models of the table of devices."""

import re

from pdk_cells.sky130.devices import BIPOLARS, DEVICES, is_a
from pdk_cells.sky130.traits import BipolarTransistor, Use

PREFIX = "sky130_fd_pr__"
#: What an extracted netlist calls the poly resistor, which it defines anew for ngspice.
POLY_WITH_TC = "res_xhigh_po_tc"
#: The widths, µm, at which a precision resistor has a model of its own.
_STANDARD_WIDTHS = (0.35, 0.69, 1.41, 2.85, 5.73)
_MODEL_FILES = re.compile(
    r"(^|/)(libs\.tech|sky130_fd_pr)/|(^|/)(sky130_fd_pr__[^/]*|sky130\.lib[^/]*)$"
)
_SPELLINGS = {
    **{name.lower(): name for name in DEVICES},
    **{f"rf_{name.lower()}": name for name in BIPOLARS},
    "mrdn_hv": "res_generic_nd__hv",
    "mrdp_hv": "res_generic_pd__hv",
    POLY_WITH_TC: "res_xhigh_po",
}


def canonical(word: str) -> tuple[str, dict[str, float]]:
    """A model's name as `DEVICES` has it, and the width that a name such as `..._0p35` implies."""
    name = word.lower().removeprefix(PREFIX).removeprefix("special_")
    if sized := re.fullmatch(r"(res_x?high_po)_([0-9])p([0-9]{2})", name):
        return sized[1], {"w": float(f"{sized[2]}.{sized[3]}")}
    return _SPELLINGS.get(name, name), {}


def by_width(model: str, width: float) -> str | None:
    """The name that Magic gives a precision resistor of a standard width, such as `..._0p35`."""
    if is_a(model, Use.PRECISION):
        for standard in _STANDARD_WIDTHS:
            if abs(width - standard) < 0.009:
                return f"{model}_{standard:.2f}".replace(".", "p")
    return None


def bipolars_of(family: str) -> dict[str, BipolarTransistor]:
    """The sizes of a bipolar that is named without its size, as Magic's `npn_05v5` is."""
    return {name: sized for name, sized in BIPOLARS.items() if name.startswith(f"{family}_W")}


def is_foundry_name(subcircuit: str) -> bool:
    """Whether a subcircuit comes from one of the foundry's libraries of devices or cells."""
    return subcircuit.lower().startswith("sky130_fd_")


def is_model_file(path: str) -> bool:
    """Whether a path, with forward slashes, is that of a file of the foundry's device models."""
    return bool(_MODEL_FILES.search(path))


def is_resistor_junction(subcircuit: str, called: str) -> bool:
    """Whether what a subcircuit of the model library calls is a diffusion resistor's junction."""
    return subcircuit.startswith(f"{PREFIX}res_") and "diode" in called


def is_extended_drain_core(card: str) -> bool:
    """Whether a model card is that of the MOSFET inside an extended-drain device."""
    return "base" in card
