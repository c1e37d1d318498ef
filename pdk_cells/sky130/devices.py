"""The foundry devices that the cells draw, with their limits and nominal values."""

from dataclasses import dataclass
from typing import Literal

PREFIX = "sky130_fd_pr__"

FetName = Literal[
    "nfet_01v8",
    "nfet_01v8_lvt",
    "nfet_g5v0d10v5",
    "nfet_05v0_nvt",
    "nfet_03v3_nvt",
    "pfet_01v8",
    "pfet_01v8_lvt",
    "pfet_01v8_hvt",
    "pfet_g5v0d10v5",
]
ResistorName = Literal[
    "res_xhigh_po",
    "res_high_po",
    "res_generic_po",
    "res_generic_nd",
    "res_generic_pd",
    "res_generic_nd__hv",
    "res_generic_pd__hv",
]
MetalResistorName = Literal["res_generic_m1", "res_generic_m2", "res_generic_m3", "res_generic_m4"]
VaractorName = Literal["cap_var_lvt", "cap_var_hvt"]
BipolarName = Literal[
    "pnp_05v5_W0p68L0p68", "pnp_05v5_W3p40L3p40", "npn_05v5_W1p00L1p00", "npn_05v5_W1p00L2p00"
]
DiodeName = Literal["diode_pw2nd_05v5", "diode_pd2nw_05v5", "diode_pw2nd_11v0", "diode_pd2nw_11v0"]


#: kT/q at 27 °C, V, and about the least slope factor of any of the MOSFETs in weak inversion.
_THERMAL_V, _SLOPE_FACTOR = 0.025865, 1.3


@dataclass(frozen=True)
class FetModel:
    """What sets one kind of MOSFET apart."""

    polarity: Literal["n", "p"]
    min_length: float
    #: Its mobility times its oxide's capacitance at 27 °C, A/V², as the models give a long device.
    gain: float
    thick_oxide: bool = False
    threshold_implant: str | None = None
    #: The layer that tells its gates from those of a device with the same masks.
    marker: str | None = None

    @property
    def native(self) -> bool:
        """Whether its channel has no implant, so that its threshold is near zero."""
        return self.thick_oxide and self.threshold_implant is not None

    def specific_a(self, celsius: float) -> float:
        """The current of one square that is midway between weak and strong inversion, A."""
        warmer = (celsius + 273.15) / 300.15
        return 2 * _SLOPE_FACTOR * self.gain * warmer**-1.5 * (_THERMAL_V * warmer) ** 2


FETS: dict[str, FetModel] = {
    "nfet_01v8": FetModel("n", 0.15, 280e-6),
    "nfet_01v8_lvt": FetModel("n", 0.15, 290e-6, threshold_implant="lvtn"),
    "nfet_g5v0d10v5": FetModel("n", 0.5, 120e-6, thick_oxide=True),
    "nfet_05v0_nvt": FetModel("n", 0.9, 160e-6, True, "lvtn"),
    "nfet_03v3_nvt": FetModel("n", 0.5, 400e-6, True, "lvtn", marker="areaid.lvnative"),
    "pfet_01v8": FetModel("p", 0.15, 78e-6),
    "pfet_01v8_lvt": FetModel("p", 0.35, 95e-6, threshold_implant="lvtn"),
    "pfet_01v8_hvt": FetModel("p", 0.15, 77e-6, threshold_implant="hvtp"),
    "pfet_g5v0d10v5": FetModel("p", 0.5, 41e-6, thick_oxide=True),
}
FET_MIN_WIDTH = 0.42
#: The models' last length bin ends at 20.2 µm.
FET_MAX_LENGTH = 20.0
#: A longer gate than the models know can still be drawn, up to this length, µm.
FET_MAX_DRAWN_LENGTH = 500.0

MIM_FARADS_PER_UM2 = 2e-15
#: The model widens each side of the drawn plate by this many micrometres.
MIM_BIAS = 0.15


def mim_farads(w: float, l: float) -> float:
    """Typical capacitance of one plate drawn `w` by `l` micrometres."""
    return MIM_FARADS_PER_UM2 * (w + MIM_BIAS) * (l + MIM_BIAS)


#: Ohms a square.
_DIFFUSION_OHMS = {
    "res_generic_nd": 120,
    "res_generic_pd": 197,
    "res_generic_nd__hv": 114,
    "res_generic_pd__hv": 191,
}


def resistor_ohms(model: str, w: float, l: float) -> float:
    """Typical resistance of one segment at room temperature, contact heads included."""
    crowding = 0.0672 * max(0.69 - w, 0)
    if model == "res_xhigh_po":
        width = w - 0.056 - crowding
        return 2000 * (l - 0.0592) / width + 2 * 188.2 / (width + 1.41)
    if model == "res_high_po":
        width = w - 0.001 - crowding
        return 325 * (l + 0.247) / width + 345.83 / (width + 0.1558)
    if model in _DIFFUSION_OHMS:
        return _DIFFUSION_OHMS[model] * l / w
    return 48.2 * l / (w - 0.056)


def contact_ohms(model: str, w: float) -> float:
    """What the two heads of a segment add that its model leaves out.

    The current is taken to leave through the first two rows of contacts.
    """
    each = {"po": 152, "nd": 185, "pd": 585}.get(model.removeprefix("res_generic_")[:2], 0)
    return each / max((w + 0.01) // 0.34, 1)
