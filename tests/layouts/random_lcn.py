"""Seeded random sizings and variants of `lcn`."""

import random

from pdk_cells.sky130.devices import FETS
from topologies.amplifiers.catalogue import PRESETS
from topologies.blocks.sizes import Size


def random_lcn(seed):
    """The circuit with every device, capacitor and resistor from a third to twice its size."""
    rng, preset = random.Random(seed), PRESETS["lcn"]
    changes = dict(rng.choice([{}, {}, {}, *preset.ladder.values()]))

    def near(value, low, high):
        return min(max(value * 2 ** rng.uniform(-1.6, 1), low), high)

    for name, value in preset.params:
        if isinstance(value, Size):
            fingers, shortest = value.nf or 1, FETS[value.model].min_length
            width = round(near(value.w / fingers, 0.42, 20), 2) * fingers
            changes[name] = {"w": width, "l": round(near(value.l, shortest, 20), 2)}
        elif name.endswith(("_f", "_ohm")) and value:
            rules = type(preset.params).model_fields[name].metadata
            changes[name] = near(value, max(rules[0].ge, 1e-14), rules[1].le)
    return preset.build(preset.params.replace(**changes))
