"""Before the search: refuse what physics forbids, and make a first guess from gm/Id."""

import math
from collections.abc import Mapping

import numpy as np

from flows.common.quantities import show
from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.sizing.knobs import Knobs, resized
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.blocks.sizes import Size
from topologies.figures import Limit
from verification.benches.shot_noise import ShotNoiseLimit
from verification.sim.dut import Dut
from verification.sim.gm_over_id import gm_over_id
from verification.sim.points import NOMINAL
from verification.sim.testbench import Testbench

#: The share of its best gm/Id that the input pair keeps; more would cost much width for little.
_EFFICIENCY = 0.85
_HEADROOM = 1.08


def beyond_shot_noise(design: Design) -> str | None:
    """Why the design's noise and power limits can't both be met by any sizing, if they can't."""
    floor = ShotNoiseLimit.of(circuit_of(design), design.conditions.temperature_c)
    high = {key: limit.high for key, limit in design.limits.items() if limit.high is not None}
    if high.get("nef", math.inf) < floor.nef:
        return f"nef of {high['nef']:g} breaks this topology's shot-noise limit of {floor.nef:.2f}"
    power = min(high.get("power_w", math.inf), high.get("supply_a", math.inf) * floor.supply_v)
    if not 0 < power < math.inf:
        return None
    band = design.conditions.noise_band_hz or (0, design.limits.get("f_high_hz", Limit()).low or 0)
    # A first-order corner at the band's edge would pass this share of white noise.
    roots = {"noise_v_rthz": (1.0, "V/√Hz"), "noise_vrms": (math.pi / 4 * (band[1] - band[0]), "V")}
    roots["noise_band_vrms"] = (band[1] - band[0], "V")
    for key, (hertz, unit) in roots.items():
        least = floor.density(power) * math.sqrt(hertz)
        if 0 < high.get(key, math.inf) < least:
            needed = show(power * (least / high[key]) ** 2, "W")
            return (
                f"{key} of {show(high[key], unit)} at {show(power, 'W')} breaks the shot-noise "
                f"limit, {show(least, unit)}; that noise needs at least {needed}"
            )
    return None


def aimed(design: Design, knobs: Knobs, values: Mapping[str, float | None]) -> Params:
    """The parameters with gain and bandwidth moved into their limits, if they are outside."""
    changes, params = {}, design.params
    for name, key in (("gain_db", "gain_db"), ("bandwidth_hz", "f_high_hz")):
        limit, now = design.limits.get(key, Limit()), values.get(key)
        if name in knobs.names and now and not limit.admits(now):
            ends = [end for end in (limit.low, limit.high) if end is not None]
            inward = (0.2 if name == "gain_db" else 0.05 * ends[0]) * (1 if limit.low else -1)
            wanted, old = (
                (sum(ends) / 2 if len(ends) == 2 else ends[0] + inward),
                getattr(params, name),
            )
            changes[name] = old + wanted - now if name == "gain_db" else old * wanted / now
    return _tried(params, changes)


def biased(design: Design, knobs: Knobs, values: Mapping[str, float | None]) -> Params:
    """The parameters with the input pair's current and width set for the noise limit."""
    params, pair = design.params, getattr(design.params, "input", None)
    excess = [
        (value / high) ** 2
        for key in ("noise_vrms", "noise_band_vrms", "noise_total_vrms", "noise_v_rthz")
        if (value := values.get(key)) and (high := design.limits.get(key, Limit()).high)
    ]
    if not excess or not isinstance(pair, Size) or not {"bias_a", "input.w"} <= set(knobs.names):
        return params
    dut = Dut.of(circuit_of(design))
    devices = Testbench(dut, design.conditions, NOMINAL).op.devices
    alike = [
        e for e in dut.netlist.elements if (e.model, e.params.get("l")) == (pair.model, pair.l)
    ]
    nearest = min(alike, key=lambda e: abs(e.params["w"] * e.params.get("m", 1) - pair.w))
    now = devices[nearest.name]

    table = gm_over_id(pair.model, pair.l, design.conditions.temperature_c)
    current = now["id"] * max(excess) * _HEADROOM
    # The weakest inversion worth having, within a width that keeps flicker noise in proportion.
    widths = pair.w * np.geomspace(0.5, 2, 9) * min(max(max(excess), 0.25), 4) ** 0.5
    ratios = np.array([table.at(current * pair.l / width) for width in widths])
    best = int(np.argmax(ratios >= min(_EFFICIENCY * max(table.ratios), 0.97 * ratios.max())))
    scale = max(excess) * _HEADROOM * table.at(now["id"] * pair.l / pair.w) / ratios[best]
    bias = float(f"{dict(params)['bias_a'] * scale:.3g}")
    return _tried(params, {"bias_a": bias, "input": resized(pair, round(widths[best], 1))})


def _tried(params: Params, changes: Mapping[str, object]) -> Params:
    try:
        return params.replace(**changes)
    except InputError:  # out of the topology's range; the search will find the edge
        return params
