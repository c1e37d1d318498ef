"""The stated error of each figure on a reduced deck. docs/reduction.md has the same table."""

import math
from collections.abc import Mapping

from topologies.figures import figure

#: By unit: a share of the figure, and an amount that is added to that.
_BY_UNIT = {
    "dB": (0, 0.05),
    "°": (0, 0.5),
    "%": (0, 0.2),
    "s": (0.05, 1e-6),
    "V": (0.005, 100e-6),
    "Vpp": (0.005, 100e-6),
    "F": (0.005, 0.02e-15),
    "S": (0.005, 0.1e-12),
}
#: A switched input draws the small difference of two large charges. On one deck, the periodic
#: analysis and a transient differ by about this much in it.
_SWITCHED = {"S": (0.005, 50e-12), "A": (0.005, 1e-12)}
_USUAL = (0.005, 0.0)
_GAIN_DB = 0.005
#: A rejection or a distortion is a small remainder. It may move by this share of itself, and by
#: this share of the signal.
_REMAINDER = (0.1, 1e-6)


def stated_error(key: str, values: Mapping[str, float | None], clocked: bool = False) -> float:
    """How far a figure may be from that of the whole deck, given all that its bench found."""
    declared, size = figure(key), abs(values[key] or 0)
    by_unit = _BY_UNIT | _SWITCHED if clocked else _BY_UNIT
    if key == "gain_db":
        return _GAIN_DB
    if declared.is_a_remainder:
        return 20 * math.log10(1 + _REMAINDER[0] + _REMAINDER[1] * 10 ** (size / 20))
    if key == "offset_v" and (output := values.get("output_offset_v")):
        return stated_error("output_offset_v", values) * size / abs(output)
    if key.startswith("zin_"):  # the error is that of an admittance
        share, siemens = by_unit["S"]
        return size * (share + size * siemens)
    share, amount = by_unit.get(declared.unit, _USUAL)
    return share * size + amount


def difference(
    reduced: Mapping[str, float | None], whole: Mapping[str, float | None], clocked: bool = False
) -> str:
    """The first figure that is not the whole deck's within its error, in words; or nothing."""
    for key in (key for key in whole if not figure(key).of_the_layout):
        ours, theirs = reduced.get(key), whole[key]
        if ours is None or theirs is None:
            if ours != theirs:
                return f"{key} has a value on only one of them"
        elif abs(ours - theirs) > max(
            stated_error(key, each, clocked) for each in (whole, reduced)
        ):
            return f"{key} is {ours:.5g}, and {theirs:.5g} on the whole deck"
    return ""
