"""The foundry devices that the cells draw, with their limits and nominal values."""

from dataclasses import dataclass
from typing import Literal

PREFIX = "sky130_fd_pr__"

FetName = Literal[
    "nfet_01v8",
    "nfet_01v8_lvt",
    "nfet_g5v0d10v5",
    "pfet_01v8",
    "pfet_01v8_lvt",
    "pfet_01v8_hvt",
    "pfet_g5v0d10v5",
]
ResistorName = Literal["res_xhigh_po", "res_high_po", "res_generic_po"]
DiodeName = Literal["diode_pw2nd_05v5", "diode_pd2nw_05v5", "diode_pw2nd_11v0", "diode_pd2nw_11v0"]


@dataclass(frozen=True)
class FetModel:
    """What sets one kind of MOSFET apart in layout."""

    polarity: Literal["n", "p"]
    min_length: float
    thick_oxide: bool = False
    threshold_implant: str | None = None


FETS: dict[str, FetModel] = {
    "nfet_01v8": FetModel("n", 0.15),
    "nfet_01v8_lvt": FetModel("n", 0.15, threshold_implant="lvtn"),
    "nfet_g5v0d10v5": FetModel("n", 0.5, thick_oxide=True),
    "pfet_01v8": FetModel("p", 0.15),
    "pfet_01v8_lvt": FetModel("p", 0.35, threshold_implant="lvtn"),
    "pfet_01v8_hvt": FetModel("p", 0.15, threshold_implant="hvtp"),
    "pfet_g5v0d10v5": FetModel("p", 0.5, thick_oxide=True),
}
FET_MIN_WIDTH = 0.42
#: The models' last length bin ends at 20.2 µm.
FET_MAX_LENGTH = 20.0

MIM_FARADS_PER_UM2 = 2e-15
#: The model widens each side of the drawn plate by this many micrometres.
MIM_BIAS = 0.15


def mim_farads(w: float, l: float) -> float:
    """Typical capacitance of one plate drawn `w` by `l` micrometres."""
    return MIM_FARADS_PER_UM2 * (w + MIM_BIAS) * (l + MIM_BIAS)


def resistor_ohms(model: str, w: float, l: float) -> float:
    """Typical resistance of one segment at room temperature, contact heads included."""
    crowding = 0.0672 * max(0.69 - w, 0)
    if model == "res_xhigh_po":
        width = w - 0.056 - crowding
        return 2000 * (l - 0.0592) / width + 2 * 188.2 / (width + 1.41)
    if model == "res_high_po":
        width = w - 0.001 - crowding
        return 325 * (l + 0.247) / width + 345.83 / (width + 0.1558)
    return 48.2 * l / (w - 0.056)
