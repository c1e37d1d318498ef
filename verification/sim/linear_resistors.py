"""A poly resistor as one fixed value, where its model's formula is all but constant.

ngspice takes as long over one such formula as over five MOSFETs.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

from verification.sim.models import DeckDevice
from verification.spice.expressions import evaluate

#: The most by which a resistor may change with its ends anywhere between the rails, and the most
#: of it that may lie in its heads.
MOST_CHANGE = 0.02
_PROBE = re.compile(r"\bv\(([^(),]*),?([^()]*)\)")


def fixed(
    devices: list[DeckDevice],
    volts: Mapping[str, float],
    supply_v: float,
    ohms_of: Callable[[DeckDevice], float],
) -> list[DeckDevice]:
    """One element's devices with its body and heads as one resistor, if it is linear enough.

    `volts` has the level of each of the element's terminals, and `ohms_of` gives a head's value.
    """
    bodies = [device for device in devices if device.kind == "r" and device.formula]
    heads = [device for device in devices if device.kind == "r" and not device.formula]
    if len(bodies) != 1 or not all("r" in head.params for head in heads):
        return devices
    (body,) = bodies
    ends = {a: b for head in heads for a, b in (head.nodes, head.nodes[::-1]) if a in body.nodes}
    whole = body.moved(body.name, ends)
    if not volts.keys() >= {*whole.touches}:
        return devices
    ohms, in_heads = _value(whole.formula, volts), sum(map(ohms_of, heads))
    across = (
        dict(zip(whole.nodes, each, strict=True)) for each in product((0, supply_v), repeat=2)
    )
    changes = (abs(_value(whole.formula, {**volts, **each}) - ohms) for each in across)
    if max(in_heads, *changes) > MOST_CHANGE * ohms:
        return devices
    # Like the formula, it is silent in the models' own noise, and gets its floor from the bench.
    params = {"value": (ohms + in_heads) / body.params.get("m", 1), "noisy": 0}
    others = (device.moved(device.name, ends) for device in devices if device.kind != "r")
    return [replace(whole, formula="", params=params), *others]


def _value(formula: str, volts: Mapping[str, float]) -> float:
    """The voltages go in as parameters, so that equal resistors share one compiled formula."""
    levels: dict[str, float] = {}

    def named(probe: re.Match[str]) -> str:
        name = f"v{len(levels)}"
        levels[name] = volts[probe[1]] - (volts[probe[2]] if probe[2] else 0)
        return name

    return evaluate(_PROBE.sub(named, formula), levels)
