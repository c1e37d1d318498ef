"""The table of every foundry device that can be recognised in a layout or a netlist.

What a device is, is read here and never from its model's name.

>>> model_for(Kind.FET, Polarity.P, Oxide.THIN, Threshold.LOW)
'pfet_01v8_lvt'
>>> is_a("nfet_g5v0d10v5", Kind.FET, Oxide.THICK), DEVICES["nfet_g5v0d10v5"].rating_v
(True, 5.5)
"""

from dataclasses import replace
from typing import Literal

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.traits import (
    BipolarTransistor,
    Device,
    Kind,
    Mosfet,
    Oxide,
    Polarity,
    Rating,
    Threshold,
    Trait,
    Use,
)

#: The models that the cells draw.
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
FET_MIN_WIDTH = 0.42
#: The models' last length bin ends at 20.2 µm.
FET_MAX_LENGTH = 20.0
#: A longer gate than the models know can still be drawn, up to this length, µm.
FET_MAX_DRAWN_LENGTH = 500.0

#: The junctions round wells, which extraction adds: n-well and deep n-well to the substrate, and
#: an isolated p-well to its deep n-well.
NWELL_DIODE = "model__parasitic__diode_ps2nw"
DEEP_NWELL_DIODE = "model__parasitic__diode_ps2dn"
PWELL_DIODE = "model__parasitic__diode_pw2dn"

_N, _P = Polarity.N, Polarity.P
_THIN, _THICK = Oxide.THIN, Oxide.THICK
_STANDARD, _LOW, _HIGH = Threshold.STANDARD, Threshold.LOW, Threshold.HIGH
_NATIVE = Threshold.NATIVE


def _fet(
    traits: tuple[Polarity, Oxide, Threshold],
    volts: tuple[float, float, float],
    min_length: float,
    gain: float,
    marker: str | None = None,
) -> Mosfet:
    gate_v, drain_v, forward_v = volts
    return Mosfet(
        Kind.FET,
        4,
        polarity=traits[0],
        oxide=traits[1],
        threshold=traits[2],
        marker=marker,
        rating_v=gate_v,
        drain_v=drain_v,
        reverse_v=gate_v,
        forward_v=forward_v,
        min_length=min_length,
        gain=gain,
    )


def _bipolar(polarity: Polarity, oxide: Oxide, area: float, drawn: float = 0) -> BipolarTransistor:
    terminals = 4 if polarity is _N else 3  # a PNP's collector is the substrate
    return BipolarTransistor(
        Kind.BIPOLAR,
        terminals,
        5.0,
        polarity,
        oxide,
        emitter_um2=area,
        drawn_emitter_um2=drawn or area,
    )


#: The MOSFETs that the cells draw. The volts are the gate's rating, the drain's, and the body's
#: forward bias. A model that is allowed none forward gets the least of any.
FETS: dict[str, Mosfet] = {
    "nfet_01v8": _fet((_N, _THIN, _STANDARD), (1.95, 1.95, 0.3), 0.15, 280e-6),
    "nfet_01v8_lvt": _fet((_N, _THIN, _LOW), (1.95, 1.95, 0.3), 0.15, 290e-6),
    "nfet_g5v0d10v5": _fet((_N, _THICK, _STANDARD), (5.5, 11.0, 0.1), 0.5, 120e-6),
    "nfet_05v0_nvt": _fet((_N, _THICK, _NATIVE), (5.5, 5.5, 0.3), 0.9, 160e-6),
    "nfet_03v3_nvt": _fet((_N, _THICK, _NATIVE), (3.3, 3.3, 0.1), 0.5, 400e-6, "areaid.lvnative"),
    "pfet_01v8": _fet((_P, _THIN, _STANDARD), (1.95, 1.95, 0.1), 0.15, 78e-6),
    "pfet_01v8_lvt": _fet((_P, _THIN, _LOW), (1.95, 1.95, 0.1), 0.35, 95e-6),
    "pfet_01v8_hvt": _fet((_P, _THIN, _HIGH), (1.95, 1.95, 0.1), 0.15, 77e-6),
    "pfet_g5v0d10v5": _fet((_P, _THICK, _STANDARD), (5.5, 11.0, 0.1), 0.5, 41e-6),
}
BIPOLARS: dict[str, BipolarTransistor] = {
    "pnp_05v5_W0p68L0p68": _bipolar(_P, _THIN, 0.4624),
    "pnp_05v5_W3p40L3p40": _bipolar(_P, _THIN, 11.56),
    "npn_05v5_W1p00L1p00": _bipolar(_N, _THIN, 1.0),
    "npn_05v5_W1p00L2p00": _bipolar(_N, _THIN, 2.0),
    "npn_11v0_W1p00L1p00": _bipolar(_N, _THICK, 1.3142, drawn=1.9725),
}
DEVICES: dict[str, Device] = {
    **FETS,
    "esd_nfet_g5v0d10v5": replace(FETS["nfet_g5v0d10v5"], rating_v=5.0, use=Use.ESD),
    "esd_pfet_g5v0d10v5": replace(FETS["pfet_g5v0d10v5"], rating_v=5.0, use=Use.ESD),
    "res_generic_po": Device(Kind.RESISTOR, 2, layer="poly"),
    "res_generic_l1": Device(Kind.RESISTOR, 2, layer="li1"),
    "res_generic_m1": Device(Kind.RESISTOR, 2, layer="met1"),
    "res_generic_m2": Device(Kind.RESISTOR, 2, layer="met2"),
    "res_generic_m3": Device(Kind.RESISTOR, 2, layer="met3"),
    "res_generic_m4": Device(Kind.RESISTOR, 2, layer="met4"),
    "res_generic_m5": Device(Kind.RESISTOR, 2, layer="met5"),
    "res_high_po": Device(Kind.RESISTOR, 3, 5.0, use=Use.PRECISION, layer="poly", marker="rpm"),
    "res_xhigh_po": Device(Kind.RESISTOR, 3, 5.0, use=Use.PRECISION, layer="poly", marker="urpm"),
    "res_generic_nd": Device(Kind.RESISTOR, 3, None, _N, layer="diff"),
    "res_generic_pd": Device(Kind.RESISTOR, 3, None, _P, layer="diff"),
    "res_generic_nd__hv": Device(Kind.RESISTOR, 3, None, _N, _THICK, layer="diff"),
    "res_generic_pd__hv": Device(Kind.RESISTOR, 3, None, _P, _THICK, layer="diff"),
    "cap_mim_m3_1": Device(Kind.CAPACITOR, 2, 5.0, layer="met3", marker="capm"),
    "cap_mim_m3_2": Device(Kind.CAPACITOR, 2, 5.0, layer="met4", marker="cap2m"),
    "cap_var_lvt": Device(Kind.VARACTOR, 3, 2.0, threshold=_LOW),
    "cap_var_hvt": Device(Kind.VARACTOR, 3, 2.0, threshold=_HIGH),
    "diode_pw2nd_05v5": Device(Kind.DIODE, 2, 5.0, _N),
    "diode_pw2nd_05v5_lvt": Device(Kind.DIODE, 2, 5.0, _N, _THIN, _LOW),
    "diode_pw2nd_05v5_nvt": Device(Kind.DIODE, 2, 5.0, _N, _THICK, _NATIVE),
    "diode_pw2nd_11v0": Device(Kind.DIODE, 2, 5.0, _N, _THICK),
    "diode_pd2nw_05v5": Device(Kind.DIODE, 2, 5.0, _P),
    "diode_pd2nw_05v5_lvt": Device(Kind.DIODE, 2, 5.0, _P, _THIN, _LOW),
    "diode_pd2nw_05v5_hvt": Device(Kind.DIODE, 2, 5.0, _P, _THIN, _HIGH),
    "diode_pd2nw_11v0": Device(Kind.DIODE, 2, 5.0, _P, _THICK),
    # A well stands the supply that the MOSFETs in it are made for.
    NWELL_DIODE: Device(Kind.DIODE, 2, 5.5, use=Use.PARASITIC),
    DEEP_NWELL_DIODE: Device(Kind.DIODE, 2, 5.5, use=Use.PARASITIC),
    PWELL_DIODE: Device(Kind.DIODE, 2, 5.5, use=Use.PARASITIC),
    **BIPOLARS,
}
METAL_RESISTORS = frozenset(
    name
    for name, device in DEVICES.items()
    if device.kind is Kind.RESISTOR and device.layer not in ("poly", "diff")
)


def is_a(model: str, *traits: Trait) -> bool:
    """Whether a model is the foundry's and has all of these traits. A wire's R or C has none."""
    return model in DEVICES and all(trait in DEVICES[model].traits for trait in traits)


def kind_of(model: str) -> Kind | None:
    """A model's kind, or None if it is not the foundry's."""
    return DEVICES[model].kind if model in DEVICES else None


def ratings_of(model: str) -> list[Rating]:
    """A model's ratings. Wires and plain resistors have none."""
    return DEVICES[model].ratings if model in DEVICES else []


def model_for(*traits: Trait, layer: str | None = None) -> str:
    """The name of the model with these traits, and for a resistor or capacitor on this layer.

    Where several fit it is the first in the table, which lists the plainest first.
    """
    for name, device in DEVICES.items():
        if is_a(name, *traits) and layer in (None, device.layer):
            return name
    asked = [f"{type(trait).__name__.lower()} {trait.name}" for trait in traits]
    if layer:
        asked.append(f"layer {layer}")
    raise InputError(f"SKY130 has no device with {', '.join(asked)}")
