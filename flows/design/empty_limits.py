"""Limits that no circuit could miss, which come from a lost sign or a lost prefix."""

import math

from flows.common.quantities import show
from flows.design.spec import Spec
from pdk_cells.common.errors import InputError
from topologies.figures import Limit, Span, figure


def refuse_unsound_limits(spec: Spec) -> None:
    """Refuse a limit that can't be met, and one that can't fail with what was probably meant."""
    for table, limits in (("limits", spec.limits), ("corner_limits", spec.limits_away)):
        for key, limit in limits.items():
            if (low := limit.low) is not None and (high := limit.high) is not None and low > high:
                raise InputError(f"{table}.{key}: low, {low:g}, is above high, {high:g}")
            if fault := _fault(key, limit, spec.conditions.gain_hz):
                raise InputError(f"{table}.{key}.{fault}")


def _fault(key: str, limit: Limit, gain_hz: float) -> str | None:
    span = figure(key).span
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


def _is_range(limit: Limit, span: Span) -> bool:
    return limit.low == 0 or (limit.high is not None and limit.high <= span.least)


def _meant(value: float, end: str, span: Span) -> str:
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
