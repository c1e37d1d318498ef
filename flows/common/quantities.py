"""Numbers as people write them: `20p`, `20 pF`, `1.5meg`, `42 GΩ`."""

import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pdk_cells.common.errors import InputError
from topologies.figures import Limit

_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "N": -9, "u": -6, "U": -6, "μ": -6, "m": -3}
_PREFIXES |= {"": 0, "k": 3, "K": 3, "M": 6, "meg": 6, "g": 9, "G": 9, "t": 12, "T": 12}
#: Bare suffixes that SPICE and SI read differently.
_AMBIGUOUS = {"M": ("m", "meg"), "F": ("f", "e0"), "P": ("p", "e15")}
#: The spellings of a unit, by the last word of a key. The first is the usual one.
_UNITS = {
    "f": ("F",),
    "farads": ("F",),
    "a": ("A",),
    "v": ("V",),
    "vpp": ("V", "Vpp", "Vp-p"),
    "vrms": ("V", "Vrms"),
    "rthz": ("V/√Hz", "V/rtHz", "V/sqrt(Hz)"),
    "hz": ("Hz",),
    "ohm": ("Ω", "ohm", "ohms"),
    "ohms": ("Ω", "ohm", "ohms"),
    "w": ("W",),
    "s": ("s",),
    "db": ("dB",),
    "c": ("°C", "C", "oC", "degC"),
    "deg": ("°", "deg"),
    "pct": ("%",),
    "mm2": ("mm2", "mm^2"),
}
_SHARES = ("min_yield", "supplies", "output_tolerance", "electrode_mismatch")
_UNSCALED = ("", "dB", "dBV", "°", "°C", "mm²")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)", re.A | re.S)


def parse(key: str, text: str) -> float:
    """The value of `text`, in the unit that the key's last word names. Lengths are micrometres."""
    name = key.removesuffix(".low").removesuffix(".high").split(".")[-1]
    length = name in ("w", "l") or name.endswith("_um")
    units = ("m",) if length else _UNITS.get(name.split("_")[-1], ())
    found = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    allowed = f"a value in {'µm' if length else units[0]}" if units else "a plain number"
    if found and re.match(r",\d", found[2]):
        raise InputError(
            f"{key} = {text!r}: write decimals with a point, and thousands with no mark"
        )
    if not found:
        raise InputError(f"{key} = {text!r}: must be {allowed}, such as 20, 20p or 1.5meg")
    number, suffix = found[1], found[2].replace(" ", "")
    if suffix == "%" and name in _SHARES:
        return float(Decimal(number) / 100)
    if suffix in _AMBIGUOUS:
        spice, si = (number + reading for reading in _AMBIGUOUS[suffix])
        raise InputError(f"{key} = {text!r} is {spice} to SPICE and {si} in SI; write one of those")
    prefixes = [suffix[: -len(u)] for u in units if suffix.lower().endswith(u.lower())]
    # A bare `f` is femto, as in SPICE, and not farads.
    for prefix in (suffix, *prefixes) if suffix == "f" else (*prefixes, suffix):
        if (power := _PREFIXES.get("meg" if prefix.lower() == "meg" else prefix)) is not None:
            if prefix == "a" and prefix == suffix:
                break  # amperes on a key that is not a current
            value = float(Decimal(number).scaleb(power + (6 if length and suffix else 0)))
            if math.isfinite(value):
                return value
    raise InputError(f"{key} = {text!r}: must be {allowed}")


def show(value: float | None, unit: str = "") -> str:
    """A value for people, to about four figures."""
    if value is None:
        return "none"
    if unit == "F" and 0 < abs(value) < 1e-15:  # designers think in femtofarads
        return f"{value * 1e15:.3f} fF"
    if unit == "%":
        return f"{value:.3g}%"
    if unit in _UNSCALED or not value or not 1e-18 <= abs(value) < 1e18:
        value = round(value, 3) + 0.0 if unit == "dB" else value
        return f"{value:.4g}{'' if unit == '°' else ' '}{unit}".strip()
    step = math.floor(math.log10(abs(float(f"{value:.4g}"))) / 3)
    return f"{value / 1000**step:.4g} {'afpnµm kMGTPE'[step + 6].strip()}{unit}"


def limit_text(limit: Mapping[str, Any] | None, unit: str) -> str:
    """A limit for people."""
    if not limit:
        return ""
    low, high = limit["low"], limit["high"]
    if low is not None and high is not None:
        return f"{show(low, unit)} to {show(high, unit)}"
    return f"≥ {show(low, unit)}" if high is None else f"≤ {show(high, unit)}"


def margin_text(bounds: Mapping[str, Any] | None, unit: str, *values: float | None) -> str:
    """How far the worst of some values is inside a limit, as a share of that limit's nearer end.

    Decibels and degrees are given as they are, and so is the distance from an end at zero.
    """
    found = [value for value in values if value is not None]
    if not found or not bounds or (limit := Limit(bounds["low"], bounds["high"])) == Limit():
        return ""
    value = min(found, key=limit.spare)
    ends = (end for end in (limit.low, limit.high) if end is not None)
    spare, end = limit.spare(value), min(ends, key=lambda end: abs(end - value))
    if unit in ("dB", "°") or not end:
        return f"+{show(spare, unit)}" if spare > 0 else show(spare, unit)
    share = 100 * spare / abs(end)
    return f"{share:+.0f}%" if abs(share) >= 10 else f"{share:+.2g}%"
