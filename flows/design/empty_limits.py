"""Limits that no circuit could miss, which come from a lost sign or a lost prefix."""

import math
import re
from dataclasses import dataclass

from flows.common.quantities import show
from flows.design.sources import Design
from flows.design.standalone import CORE
from pdk_cells.common.errors import InputError
from topologies.preset import Limit


@dataclass(frozen=True)
class _Span:
    """Where some figures lie for any circuit on a chip that works at all."""

    figures: str
    least: float
    most: float
    unit: str
    #: The prefixes that people think of these figures in.
    prefixes: tuple[str, ...] = ()


#: The first that matches counts. A figure of a user's own bench has none.
_SPANS = (
    _Span(r"(cmrr|psrr|cmrr_mismatch|\w*rejection|dynamic_range|\w*margin)_db", 0, 200, "dB"),
    _Span(r"(\w*thd|crosstalk)_db", -math.inf, 0, "dB"),
    _Span(r"(peaking|gain_spread)_db", 0, 200, "dB"),
    _Span(r"(\w+_)?gain(_periodic)?_db", -300, 300, "dB"),
    _Span(r"\w*phase_margin_deg", 0, 180, "°"),
    _Span(r"\w*(noise|flicker)\w*_vrms", 0, 0.1, "V", ("µ",)),
    _Span(r"noise\w*_v_rthz", 0, 1e-3, "V/√Hz", ("n",)),
    _Span(r"(nef|pef)(_\w+)?|unstable_poles", 0, math.inf, ""),
    _Span(r"zin(_single|_step|_trimmed|_untrimmed)?_ohm", 999, math.inf, "Ω", ("M", "G")),
    _Span(r"pseudo_resistor_ohm", 999, math.inf, "Ω", ("G", "T")),
    _Span(r"power_w", 0, 0.1, "W", ("µ",)),
    _Span(r"(chip_)?supply_a", 0, 0.1, "A", ("µ",)),
    _Span(r"(input_current|pad_leakage)_a", -0.1, 0.1, "A", ("p",)),
    _Span(r"\w*offset_v", -2, 2, "V", ("µ", "m")),
    _Span(r"(supply_drop|offset_spread)_v|\w*ripple_v(pp)?", 0, 2, "V", ("µ", "m")),
    _Span(r"input_range_vpp", 0, 11, "V", ("m",)),
    _Span(r"(cin|cin_spread|pad_capacitance)_f", -1e-6, 1e-6, "F", ("f", "p")),
    _Span(r"\w*max_load_f", 0, 1e-6, "F", ("p",)),
    _Span(r"f_(low|high)_hz|unity_gain_hz|loop_\w+_unity_hz", 0, 1e9, "Hz", ("k", "M")),
    _Span(r"(\w*settling|startup|recovery|settle)(_level)?_s", 0, math.inf, "s"),
    _Span(r"rating_pct", 0, 100, "%"),
    _Span(r"area_mm2", 0, 100, "mm²"),
)


def refuse_empty_limits(design: Design) -> None:
    """Refuse a limit that can't fail, with what was probably meant."""
    for table, limits in (("limits", design.limits), ("corner_limits", design.corner_limits or {})):
        for key, limit in limits.items():
            if fault := _fault(key.removeprefix(CORE), limit, design.conditions.gain_hz):
                raise InputError(f"{table}.{key}.{fault}")


def _fault(key: str, limit: Limit, gain_hz: float) -> str | None:
    span = next((span for span in _SPANS if re.fullmatch(span.figures, key)), None)
    if span is None:
        return None
    low, high = limit.low, limit.high
    # One end may close a range at the figure's own bound, as in 0 to 3 µW, or 45 to 55 Ω.
    closes = low is not None and high is not None
    if low is not None and low <= span.least and not (closes and _is_range(limit, span)):
        return f"low = {show(low, span.unit)} can't fail; {_meant(low, 'low', span)}"
    if high is not None and high >= span.most and not (closes and high == span.most):
        return f"high = {show(high, span.unit)} can't fail; {_meant(high, 'high', span)}"
    band = f"as the band's corners lie either side of conditions.gain_hz, {show(gain_hz, 'Hz')}"
    if key == "f_high_hz" and low is not None and high is None and low <= gain_hz:
        meant = f"did you mean {low:g} kHz? If not, lower" if low < 1e3 else "lower"
        return f"low = {show(low, 'Hz')} can't fail, {band}; {meant} gain_hz to below the limit"
    if key == "f_low_hz" and high is not None and not low and high >= gain_hz:
        return f"high = {show(high, 'Hz')} can't fail, {band}; raise gain_hz to above the limit"
    return None


def _is_range(limit: Limit, span: _Span) -> bool:
    return limit.low == 0 or (limit.high is not None and limit.high <= span.least)


def _meant(value: float, end: str, span: _Span) -> str:
    """The likely slip: a sign, a ratio for decibels, a prefix, or the wrong end."""
    if span.least < -value < span.most:
        return f"did you mean {show(-value, span.unit)}?"
    if span.unit == "dB" and value > 0:
        return f"for a ratio of {value:g}, write {show(20 * math.log10(value), 'dB')}"
    if span.unit == "mm²" and value > 0:
        return f"for {value:g} µm², write {value * 1e-6:g}"
    # SI's m is milli, where people often mean mega.
    number = value * 1e3 if end == "low" and 0 < value < 1 else value
    if value and span.prefixes:
        guesses = (f'"{number:g} {prefix}{span.unit}"' for prefix in span.prefixes)
        return f"did you mean {' or '.join(guesses)}?"
    other = "high" if end == "low" else "low"
    return f"give a value that a circuit could miss, or did you mean {other}?"
