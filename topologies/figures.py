"""Every figure that neuroamp's benches and steps give: its unit, its label and how it is judged."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

#: Local field potentials and action potentials, Hz.
BANDS = {"lfp": (1.0, 200.0), "ap": (200.0, 5e3)}


@dataclass(frozen=True)
class Limit:
    """The range that a figure must lie in. An open end is `None`."""

    low: float | None = None
    high: float | None = None

    def admits(self, value: float | None) -> bool:
        """Whether there is a value and it is in range."""
        if value is None:
            return False
        return (self.low is None or value >= self.low) and (self.high is None or value <= self.high)

    def spare(self, value: float | None) -> float:
        """How far a value lies inside its nearer end. It is negative for one outside."""
        if value is None:
            return -math.inf
        above = math.inf if self.low is None else value - self.low
        return min(above, math.inf if self.high is None else self.high - value)


@dataclass(frozen=True)
class Span:
    """Where a figure lies for any circuit on a chip that works at all."""

    least: float
    most: float
    #: The unit that people write its limits in, and the prefixes that they think of it in.
    unit: str
    prefixes: tuple[str, ...] = ()


class Family(StrEnum):
    """What a figure is given for each of."""

    ELECTRODE = "electrode"
    LOOP = "loop"
    BAND = "band"


@dataclass(frozen=True)
class Figure:
    """What a figure is, whatever its value.

    Args:
        name: Its key in results and limits. A `{}` stands for the name of an electrode or a loop.
        unit: Its SI unit.
        label: What it is called.
        span: Where it lies for any circuit that works. A limit outside that is refused.
        note: What ends its label, after any frequency or other condition.
        family: What it is given for each of.
        is_noise: A limit on it holds at the corners too.
        is_safety: It judges stability or ratings, so every sweep finds it.
        has_core: A standalone channel gives it for its core too.
        of_the_whole: Every circuit in the layout counts in it, and not the amplifier alone.
        of_the_layout: It comes from the layout or its extraction, at the nominal point.
        nominal_only: Its bench is not usually run away from the nominal point.
        floor: For noise as the models give it, the name of the same at the physical floor.
        base: For a figure of a channel's core, the same figure of the whole.
    """

    name: str
    unit: str
    label: str
    span: Span | None = None
    note: str = ""
    family: Family | None = None
    is_noise: bool = False
    is_safety: bool = False
    has_core: bool = False
    of_the_whole: bool = False
    of_the_layout: bool = False
    nominal_only: bool = False
    floor: str = ""
    base: "Figure | None" = None

    @property
    def of_core(self) -> "Figure | None":
        """The same figure of a channel's core, if that is given."""
        if not self.has_core:
            return None
        label = f"Core alone: {self.label}"
        return Figure(f"core_{self.name}", self.unit, label, self.span, self.note, base=self)

    @property
    def is_a_remainder(self) -> bool:
        """Whether it is, in decibels, the little that is left of something beside the signal."""
        return self.span is _REJECTION or self.span is _BELOW_THE_SIGNAL

    def labelled(self, qualifier: str = "") -> str:
        """The whole label, with the conditions that a bench found it under, such as ` at 1 kHz`."""
        return f"{self.label}{qualifier}{self.note}"

    def member(self, name: str) -> "Figure":
        """A family's figure for one electrode or loop."""
        label, note = (text.replace("{}", name) for text in (self.label, self.note))
        return replace(self, name=self.name.format(name), label=label, note=note)

    def named(self, key: str) -> "Figure | None":
        """The figure of that key, if it is this one or a member of its family."""
        if key == self.name:
            return self
        found = re.fullmatch(re.escape(self.name).replace(r"\{\}", r"(\S+)"), key)
        return self.member(found[1]) if found else None


_GAIN, _REJECTION = Span(-300, 300, "dB"), Span(0, 200, "dB")
_BELOW_THE_SIGNAL, _POSITIVE_DB = Span(-math.inf, 0, "dB"), Span(0, 200, "dB")
_MARGIN, _POSITIVE = Span(0, 180, "°"), Span(0, math.inf, "")
_NOISE, _DENSITY = Span(0, 0.1, "V", ("µ",)), Span(0, 1e-3, "V/√Hz", ("n",))
_IMPEDANCE = Span(999, math.inf, "Ω", ("M", "G"))
_SUPPLY, _LEAK = Span(0, 0.1, "A", ("µ",)), Span(-0.1, 0.1, "A", ("p",))
_OFFSET, _SMALL_V = Span(-2, 2, "V", ("µ", "m")), Span(0, 2, "V", ("µ", "m"))
_CAPACITANCE, _LOAD = Span(-1e-6, 1e-6, "F", ("f", "p")), Span(0, 1e-6, "F", ("p",))
_FREQUENCY, _TIME = Span(0, 1e9, "Hz", ("k", "M")), Span(0, math.inf, "s")

_drawn = partial(Figure, has_core=True, of_the_whole=True)
_of_the_layout = partial(Figure, of_the_layout=True, of_the_whole=True)
_nominal = partial(Figure, nominal_only=True)
_per_electrode = partial(Figure, note=", {} electrode", family=Family.ELECTRODE)
_per_loop = partial(Figure, note=", {} loop", family=Family.LOOP)
_ERROR = ": how far extraction's error could move it"


def _noise_figures(band: str | None) -> Iterator[Figure]:
    """Those in one of `BANDS`, or else in the design's own band. Each is given twice."""
    family, within = (Family.BAND, f"_{band}") if band else (None, "")
    noise = partial(Figure, family=family, is_noise=True, has_core=True)
    factor = partial(noise, unit="", span=_POSITIVE, of_the_whole=True)
    figures = [
        noise(f"noise{within}{{}}_vrms", "Vrms", "Input noise", _NOISE),
        noise(f"noise{within}_band{{}}_vrms", "Vrms", "Input-referred density", _NOISE),
        factor(f"nef{within}{{}}", label="Noise efficiency factor"),
    ]
    if not band:
        figures += [
            noise("noise{}_v_rthz", "V/√Hz", "Input noise", _DENSITY),
            noise("noise_total{}_vrms", "Vrms", "Input noise", _NOISE),
            factor("nef_band{}", label="Noise efficiency factor"),
            factor("pef{}", label="Power efficiency factor"),
        ]
    yield from (replace(each, name=each.name.format("")) for each in figures)
    for each in figures:
        name, floor = each.name.format("_model"), each.name.format("")
        yield replace(each, name=name, note=", models as given", floor=floor)


#: What the noise bench gives in the design's band, and what a clocked one adds in `BANDS`.
NOISE_FIGURES = tuple(_noise_figures(None))
BAND_FIGURES = tuple(each for band in BANDS for each in _noise_figures(band))

_AT_REST = (
    _drawn("power_w", "W", "Power", Span(0, 0.1, "W", ("µ",))),
    _drawn("supply_a", "A", "Supply current", _SUPPLY),
    Figure("offset_v", "V", "Offset", _OFFSET),
    Figure("output_offset_v", "V", "Offset at the output", _OFFSET),
    Figure("leakage_offset_v", "V", "Output offset for 1 fA of leakage", _OFFSET),
    Figure("input_a", "A", "Input current"),
    Figure("input_f", "F", "Capacitance of one input"),
    Figure(
        "pseudo_resistor_ohm", "Ω", "Least pseudo-resistance", Span(999, math.inf, "Ω", ("G", "T"))
    ),
    Figure("gmin_change_pct", "%", "Largest change with gmin"),
    Figure(
        "rating_pct",
        "%",
        "Highest voltage on a device, share of its rating",
        Span(0, 100, "%"),
        is_safety=True,
    ),
)
_SMALL_SIGNAL = (
    Figure("gain_db", "dB", "Gain", _GAIN),
    Figure("f_low_hz", "Hz", "Lower corner", _FREQUENCY),
    Figure("f_high_hz", "Hz", "Upper corner", _FREQUENCY),
    Figure("unity_gain_hz", "Hz", "Unity-gain frequency", _FREQUENCY),
    Figure("phase_margin_deg", "°", "Phase margin at unity gain", _MARGIN),
    Figure("zin_ohm", "Ω", "Input impedance", _IMPEDANCE),
    Figure("zin_single_ohm", "Ω", "Input impedance", _IMPEDANCE, ", other input grounded"),
    Figure("cin_f", "F", "Input capacitance", _CAPACITANCE),
    Figure("gin_s", "S", "Input conductance"),
    Figure("cmrr_db", "dB", "CMRR", _REJECTION),
    Figure("cmrr_mismatch_db", "dB", "CMRR", _REJECTION),
    Figure("psrr_db", "dB", "PSRR", _REJECTION),
    Figure("max_load_f", "F", "Largest stable load", _LOAD),
    Figure("peaking_db", "dB", "Peaking", _POSITIVE_DB, is_safety=True),
    Figure("unstable_poles", "", "Poles in the right half-plane", _POSITIVE, is_safety=True),
    Figure("pickup_vrms", "Vrms", "Pickup from a wire that switches"),
)
_LARGE_SIGNAL = (
    Figure("thd_db", "dB", "THD", _BELOW_THE_SIGNAL),
    Figure("input_range_vpp", "Vpp", "Input for 1% THD", Span(0, 11, "V", ("m",))),
    Figure("dynamic_range_db", "dB", "Dynamic range", _POSITIVE_DB),
    Figure("settling_s", "s", "Settling to 1%", _TIME),
    Figure("overshoot_pct", "%", "Overshoot"),
    Figure("startup_s", "s", "Start-up", _TIME),
    Figure("startup_level_s", "s", "Start-up of the output's level", _TIME),
    Figure("recovery_s", "s", "Recovery", _TIME),
    Figure("recovery_level_s", "s", "Recovery of the output's level", _TIME),
)
_FAMILIES = (
    _per_electrode("electrode_{}_attenuation_db", "dB", "Attenuation"),
    _per_electrode("electrode_{}_noise_vrms", "Vrms", "Noise", _NOISE),
    _per_electrode("electrode_{}_dc_v", "V", "Input level"),
    _per_electrode("electrode_{}_settling_s", "s", "Settling to 1%", _TIME),
    _per_electrode("electrode_{}_cmrr_mismatch_db", "dB", "CMRR"),
    _per_electrode(
        "electrode_{}_leakage_offset_v", "V", "Output offset for 1 fA of leakage", _OFFSET
    ),
    _per_electrode("electrode_{}_max_load_f", "F", "Largest stable load", _LOAD),
    _per_electrode("electrode_{}_mains_cmrr_db", "dB", "CMRR at the mains' frequency", _REJECTION),
    _per_electrode("electrode_{}_sampled_noise_vrms", "Vrms", "Noise as it is sampled", _NOISE),
    _per_loop("loop_{}_gain_db", "dB", "Highest gain at any frequency", _GAIN),
    _per_loop("loop_{}_unity_hz", "Hz", "Crossover", _FREQUENCY),
    _per_loop("loop_{}_phase_margin_deg", "°", "Phase margin", _MARGIN),
)
_CLOCKED = (
    Figure("gain_periodic_db", "dB", "Gain", _GAIN),
    Figure("ripple_v", "V", "Output ripple at the clock's frequency, amplitude", _SMALL_V),
    Figure("ripple_vpp", "Vpp", "Output ripple with its spikes", _SMALL_V),
    Figure("input_current_a", "A", "Mean current into an input", _LEAK),
    Figure("zin_step_ohm", "Ω", "Mid-band input resistance", _IMPEDANCE),
    Figure("step_model_error_pct", "%", "Averaged model against the transient"),
    Figure("flicker_vrms", "Vrms", "Flicker noise", _NOISE, ", clock running"),
    Figure("flicker_stopped_vrms", "Vrms", "Flicker noise", _NOISE, ", clock stopped"),
    Figure("pseudo_resistor_thd_db", "dB", "THD of that pseudo-resistor", _BELOW_THE_SIGNAL),
    Figure("plain_resistor_thd_db", "dB", "THD of a plain pseudo-resistor", _BELOW_THE_SIGNAL),
    Figure("noise_injected_vrms", "Vrms", "Input noise", _NOISE, is_noise=True, has_core=True),
    Figure("noise_injected_error_pct", "%", "Over periodic analysis", is_noise=True, has_core=True),
    _nominal("artifact_gain_change_db", "dB", "Change of gain beside artifacts"),
    _nominal("artifact_margin_db", "dB", "Signal over the artifacts' worst spur", _REJECTION),
    _nominal("electrode_offset_rejection_db", "dB", "DC rejection", _REJECTION),
    _nominal("electrode_offset_ripple_vpp", "Vpp", "Output ripple", _SMALL_V),
    _nominal("electrode_offset_gain_db", "dB", "Gain", _GAIN),
    *(
        _nominal(
            f"electrode_offset_noise_{band}_vrms", "Vrms", "Input noise", _NOISE, family=Family.BAND
        )
        for band in BANDS
    ),
)
_OF_A_CHANNEL = (
    Figure("power_up_error_db", "dB", "Gain", note=" after power-up, less that at rest"),
    Figure("settle_error_db", "dB", "Gain", note=" after settle, less that at rest"),
    Figure("settle_s", "s", "Settling", _TIME),
    Figure("settle_level_s", "s", "Settling of the output's level", _TIME),
    Figure("reset_s", "s", "Reset's end, after the supply has risen", _TIME),
    Figure("register_step_a", "A", "Change of supply current"),
    Figure("trim_code", "", "Code found"),
    Figure("zin_untrimmed_ohm", "Ω", "Input impedance", _IMPEDANCE, ", default trim"),
    Figure("zin_trimmed_ohm", "Ω", "Input impedance", _IMPEDANCE, ", trimmed"),
    Figure(
        "noise_rise_pct", "%", "Noise in the band over the core's", is_noise=True, of_the_whole=True
    ),
)
_ON_A_BODY = (
    Figure("mains_cmrr_db", "dB", "CMRR at the mains' frequency", _REJECTION),
    Figure("hum_vrms", "Vrms", "Hum at the input", _NOISE),
    Figure("sampled_noise_vrms", "Vrms", "Noise as it is sampled", _NOISE),
    Figure("input_low_v", "V", "Lowest level of the inputs"),
    Figure("input_high_v", "V", "Highest level of the inputs"),
    Figure("electrode_current_a", "A", "DC in an electrode", _LEAK),
    Figure("overloaded_current_a", "A", "DC in an overloaded electrode", _LEAK),
    Figure("unpowered_current_a", "A", "DC in an electrode with no supply", _LEAK),
    Figure("leaky_gain_error_db", "dB", "Change of gain with 100 fA of leakage", _POSITIVE_DB),
    Figure("leaky_offset_v", "V", "Output offset for 100 fA of leakage"),
    Figure("settle_kick_v", "V", "Voltage left on an electrode", _SMALL_V),
    Figure("supply_step_bits", "", "Bits of the trim lost in a step of the supply", _POSITIVE),
    Figure("slow_startup_s", "s", "Start-up", _TIME),
    Figure("slow_startup_level_s", "s", "Start-up of the output's level", _TIME, ", slow ramp"),
)
_OF_A_LAYOUT = (
    _of_the_layout("area_mm2", "mm²", "Area", Span(0, 100, "mm²"), has_core=True),
    _of_the_layout("supply_drop_v", "V", "Supply drop", _SMALL_V),
    _of_the_layout("array_dnl_lsb", "LSB", "Capacitor array's DNL, without mismatch"),
    _of_the_layout("array_inl_lsb", "LSB", "Capacitor array's INL, without mismatch"),
    _of_the_layout("zin_error_ohm", "Ω", f"Input impedance{_ERROR}"),
    _of_the_layout("cin_error_f", "F", f"Input capacitance{_ERROR}"),
    Figure("pad_capacitance_f", "F", "Input capacitance added by the pads", _CAPACITANCE),
    Figure("pad_leakage_a", "A", "Input current added by the pads", _LEAK),
    Figure("zin_drifted_ohm", "Ω", "The same, with the second reading"),
)
_OF_MANY_CHANNELS = (
    Figure("crosstalk_db", "dB", "Crosstalk", _BELOW_THE_SIGNAL),
    Figure("gain_spread_db", "dB", "Gain", _POSITIVE_DB, ", channel to channel"),
    Figure("offset_spread_v", "V", "Offset", _SMALL_V, ", channel to channel"),
    Figure("cin_spread_f", "F", "Input capacitance", _CAPACITANCE, ", channel to channel"),
    Figure("mux_settling_s", "s", "Multiplexer's settling to 1%", _TIME),
    Figure("impedance_test_error_pct", "%", "Error of the impedance test on a microelectrode"),
    Figure("lead_spread_f", "F", "Difference between the inputs' leads", _CAPACITANCE),
    Figure("lead_clock_f", "F", "Capacitance from the clocks and the address", _CAPACITANCE),
    Figure("chip_gain_db", "dB", "Gain", _GAIN, " once it is selected"),
    Figure("chip_supply_a", "A", "Supply current of the whole chip", _SUPPLY),
)
_DECLARED = (
    *_AT_REST, *_SMALL_SIGNAL, *NOISE_FIGURES, *BAND_FIGURES, *_LARGE_SIGNAL, *_FAMILIES,
    *_CLOCKED, *_OF_A_CHANNEL, *_ON_A_BODY, *_OF_A_LAYOUT, *_OF_MANY_CHANNELS,
)  # fmt: skip
#: Every declaration by its name, with those of a channel's core.
FIGURES = {each.name: each for whole in _DECLARED for each in (whole, whole.of_core) if each}


def figure(key: str) -> Figure:
    """The declaration of a figure. One of a user's own has no unit, span or trait."""
    if key in FIGURES:
        return FIGURES[key]
    members = (family.named(key) for family in _FAMILIES)
    return next(filter(None, members), Figure(key, "", key))
