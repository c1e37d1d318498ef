"""Every foundry device that can be recognised in a layout or a netlist."""

import re
from enum import Enum, auto

from pdk_cells.sky130.devices import FETS, PREFIX


class Kind(Enum):
    """How a device's terminals and size are to be read."""

    FET = auto()
    RESISTOR = auto()
    CAPACITOR = auto()
    VARACTOR = auto()
    DIODE = auto()
    BIPOLAR = auto()


#: The junctions round wells, which extraction adds: n-well and deep n-well to the substrate, and
#: an isolated p-well to its deep n-well.
NWELL_DIODE = "model__parasitic__diode_ps2nw"
DEEP_NWELL_DIODE = "model__parasitic__diode_ps2dn"
PWELL_DIODE = "model__parasitic__diode_pw2dn"

_OTHER_FETS = ("esd_nfet_g5v0d10v5", "esd_pfet_g5v0d10v5")
_DIODES = [f"diode_pw2nd_{kind}" for kind in ("05v5", "05v5_lvt", "05v5_nvt", "11v0")]
_DIODES += [f"diode_pd2nw_{kind}" for kind in ("05v5", "05v5_lvt", "05v5_hvt", "11v0")]
METAL_RESISTORS = [f"res_generic_{layer}" for layer in ("l1", "m1", "m2", "m3", "m4", "m5")]
_BARE_RESISTORS = ["res_generic_po", *METAL_RESISTORS]
#: The widths, µm, at which a precision resistor has a model of its own.
_STANDARD_WIDTHS = (0.35, 0.69, 1.41, 2.85, 5.73)
_RESISTORS: tuple[str, ...] = ("res_high_po", "res_xhigh_po", "res_generic_nd", "res_generic_pd")
_RESISTORS += ("res_generic_nd__hv", "res_generic_pd__hv")
#: Bipolars come in fixed sizes, told apart by the emitter's area in µm².
BIPOLARS = {
    "pnp_05v5_W0p68L0p68": 0.4624,
    "pnp_05v5_W3p40L3p40": 11.56,
    "npn_05v5_W1p00L1p00": 1.0,
    "npn_05v5_W1p00L2p00": 2.0,
    "npn_11v0_W1p00L1p00": 1.3142,
}

#: Each model's kind and number of terminals.
MODELS: dict[str, tuple[Kind, int]] = {
    **dict.fromkeys((*FETS, *_OTHER_FETS), (Kind.FET, 4)),
    **dict.fromkeys(_BARE_RESISTORS, (Kind.RESISTOR, 2)),
    **dict.fromkeys(_RESISTORS, (Kind.RESISTOR, 3)),
    **dict.fromkeys(("cap_mim_m3_1", "cap_mim_m3_2"), (Kind.CAPACITOR, 2)),
    **dict.fromkeys(("cap_var_lvt", "cap_var_hvt"), (Kind.VARACTOR, 3)),
    **dict.fromkeys((*_DIODES, NWELL_DIODE, DEEP_NWELL_DIODE, PWELL_DIODE), (Kind.DIODE, 2)),
    **{name: (Kind.BIPOLAR, 3 if name.startswith("pnp") else 4) for name in BIPOLARS},
}
_SPELLINGS = {name.lower(): name for name in MODELS} | {f"rf_{n.lower()}": n for n in BIPOLARS}
_SPELLINGS |= {"mrdn_hv": "res_generic_nd__hv", "mrdp_hv": "res_generic_pd__hv"}
#: What an extracted netlist calls the poly resistor, which it defines anew for ngspice.
POLY_WITH_TC = "res_xhigh_po_tc"
_SPELLINGS[POLY_WITH_TC] = "res_xhigh_po"


def canonical(word: str) -> tuple[str, dict[str, float]]:
    """A model's name as `MODELS` has it, and the width that a name such as `..._0p35` implies."""
    name = word.lower().removeprefix(PREFIX).removeprefix("special_")
    if sized := re.fullmatch(r"(res_x?high_po)_([0-9])p([0-9]{2})", name):
        return sized[1], {"w": float(f"{sized[2]}.{sized[3]}")}
    return _SPELLINGS.get(name, name), {}


def by_width(model: str, width: float) -> str | None:
    """The name that Magic gives a precision resistor of a standard width, such as `..._0p35`."""
    if model in ("res_high_po", "res_xhigh_po"):
        for standard in _STANDARD_WIDTHS:
            if abs(width - standard) < 0.009:
                return f"{model}_{standard:.2f}".replace(".", "p")
    return None
