"""Where and how hard an amplifier is tested."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pdk_cells.common.params import Params
from topologies.electrodes import ELECTRODES, REFERENCE, Electrode, Key

#: Five MOSFET corners, then low and high resistors (first letter) and capacitors (second), then
#: one of each kind together.
Corner = Literal[
    "tt", "ff", "ss", "sf", "fs", "ll", "hh", "hl", "lh",
    "ff_ll", "ff_hh", "ff_hl", "ff_lh", "ss_ll", "ss_hh", "ss_hl", "ss_lh",
    "sf_ll", "sf_hh", "sf_hl", "sf_lh", "fs_ll", "fs_hh", "fs_hl", "fs_lh",
]  # fmt: skip
LEVELS = {"l": "low", "h": "high"}
Positive = Annotated[float, Field(gt=0)]
#: The supplies of the corners, as shares of the nominal one.
SUPPLIES = (0.9, 1.0, 1.1)
#: SkyWater's nominal supply for its thin oxide, and the top of the range that it gives for that, V.
_THIN_OXIDE_V, _THIN_OXIDE_TOP_V = 1.8, 1.95


def foundry_supplies(nominal_v: float) -> tuple[float, ...]:
    """`SUPPLIES`, but for a 1.8 V design only up to the foundry's 1.95 V."""
    if not 0 < nominal_v <= _THIN_OXIDE_V:
        return SUPPLIES
    top = math.floor(1e4 * _THIN_OXIDE_TOP_V / nominal_v) / 1e4
    return tuple(min(share, top) for share in SUPPLIES)


def parts_of(corner: str) -> tuple[str, str | None]:
    """A corner's MOSFETs, and its resistors and capacitors if they are not typical."""
    if corner[0] in "lh":
        return "tt", corner
    return corner[:2], corner[3:] or None


class Loop(Params):
    """A feedback loop, cut at the gates on a net. Only nets are named, so it fits every view."""

    name: Key
    gates: tuple[str, ...] = Field(min_length=1, max_length=8, description="Nets to cut")
    gates_n: tuple[str, ...] = Field((), description="Nets cut in antiphase, if differential")
    touching: tuple[str, ...] = Field(
        (), description="Cut only at MOSFETs with a drain, source or bulk on one of these nets"
    )


class Conditions(Params):
    """The settings that the shared benches need for one amplifier."""

    temperature_c: float = Field(27, ge=-40, le=125, description="Nominal temperature, °C")
    gain_hz: float = Field(1e3, gt=0, description="Frequency of the mid-band gain, Hz")
    zin_hz: float = Field(1e3, gt=0, description="Frequency of the input impedance, Hz")
    noise_band_hz: tuple[Positive, Positive] | None = Field(
        None, description="Band of the integrated noise, Hz; the amplifier's own if not given"
    )
    noise_hz: float = Field(1e3, gt=0, description="Frequency of the noise density, Hz")
    thd_vpp: float = Field(10e-3, gt=0, description="Input swing of the distortion test, V p-p")
    thd_hz: float | None = Field(None, gt=0, description="Its frequency; gain_hz if not given")
    load_f: float = Field(0, ge=0, description="Capacitance on each output, F")
    stray_f: float = Field(
        0, ge=0, le=1e-10, description="Unguarded capacitance on each input in the trim bench, F"
    )
    open_loop: bool = Field(False, description="A bare OTA: its loop is open in AC analyses")
    closed_loop_gain: float = Field(
        1, ge=1, le=1e6, description="A bare OTA's transients: the gain that its loop is closed to"
    )
    ratiometric: bool = Field(True, description="References and input levels follow the supply")
    output_tolerance: float = Field(
        0.2, gt=0, le=1, description="How far an output may rest from its level, share of supply"
    )
    min_cin_f: float = Field(0, description="Input capacitance below this is over-neutralised, F")
    electrodes: tuple[Electrode, ...] = Field(
        tuple(ELECTRODES.values()), description="Contacts that the amplifier must be stable with"
    )
    reference_electrode: Electrode = Field(
        REFERENCE, description="The contact that each of those is recorded against"
    )
    body_v: float | None = Field(
        None, ge=-1, le=6, description="Level of the body, V; that of the input pin if not given"
    )
    hum_v: float = Field(0.1, gt=0, description="The mains' hum on the body, Vrms")
    pad_f: float = Field(
        3e-12, ge=0, le=1e-9, description="Pad, package and board on each input, in the hum, F"
    )
    source_ohms: tuple[Positive, ...] = Field(
        (2e3, 1e4, 3e4, 1e5, 3e5, 1e6), description="Source resistances of the peaking test, Ω"
    )
    loops: tuple[Loop, ...] = Field((), description="Loops whose gain and margin are wanted")
    electrode_mismatch: float = Field(
        0.1, ge=0, lt=1, description="Share by which one contact is above, and one below, its value"
    )
    artifact_v: float = Field(0.05, ge=0, description="Stimulation artifact, differential, V")
    artifact_common_v: float = Field(0.3, ge=0, description="Its common mode, V")
    overload_v: float | None = Field(
        None, gt=0, description="A further input pulse to recover from, V; none if not given"
    )
    startup_s: float = Field(
        1e4, gt=0, description="Time allowed for start-up and for overload recovery, s"
    )
    benches: tuple[str, ...] | None = Field(
        None, description="Benches at the nominal point: names, or module:function; all if none"
    )
    sweep_benches: tuple[str, ...] | None = Field(
        None, description="Benches at corners and in Monte Carlo; the quick ones if not given"
    )
    corners: tuple[Corner, ...] = Field(
        ("tt", "ff", "ss", "sf", "fs", "ll", "hh", "hl", "lh"), min_length=1, description="Corners"
    )
    wirings: tuple[Literal["low", "high"], ...] = Field(
        ("low", "high"), description="Corners of the wires' capacitance"
    )
    supplies: tuple[Annotated[float, Field(gt=0, le=2)], ...] = Field(
        SUPPLIES, min_length=1, description="Supplies of the corners, as shares of nominal"
    )
    temperatures_c: tuple[Annotated[float, Field(ge=-40, le=125)], ...] = Field(
        (20, 37, 45), min_length=1, description="Temperatures of the corners, °C"
    )
    gradient: float = Field(
        1, ge=0, le=20, description="Monte Carlo's gradient across the die, in times the usual one"
    )
    reduce: bool = Field(
        True, description="A channel's benches take its reduced deck, where that is proved"
    )
    timeout_s: float = Field(600, gt=0, description="Longest time for one ngspice run, s")

    @field_validator("electrodes", mode="before")
    @classmethod
    def _each_by_name(cls, given: Any) -> Any:
        return list(map(cls._by_name, given)) if isinstance(given, list | tuple) else given

    @field_validator("reference_electrode", mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given not in ELECTRODES:
            raise ValueError(f"{given} is none of {', '.join(ELECTRODES)}")
        return ELECTRODES[given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.noise_band_hz and self.noise_band_hz[0] >= self.noise_band_hz[1]:
            raise ValueError("noise_band_hz must go from its lower to its higher frequency")
        for field in ("electrodes", "loops"):
            names = [item.name.lower() for item in getattr(self, field)]
            if len(set(names)) < len(names):
                raise ValueError(f"two of the {field} have the same name")
        return self
