"""Seeded random sizings of the capacitively coupled amplifiers."""

import random

from topologies.amplifiers import capacitive_feedback, current_reuse, inverter_stack
from topologies.blocks.sizes import Size

AMPLIFIERS = {m.PRESET.name: m.PRESET for m in (capacitive_feedback, current_reuse, inverter_stack)}


def random_sizing(preset, seed):
    """The preset's parameters with every size, the gain, band, bias and capacitors drawn anew."""
    rng = random.Random(f"{preset.name} {seed}")
    p = preset.params

    def near(value):
        return value * 2 ** rng.uniform(-1, 0.6)

    gain_db = round(rng.uniform(p.gain_db - 14, p.gain_db), 1)
    changes = {
        "gain_db": gain_db,
        "input_f": p.input_f * 10 ** ((gain_db - p.gain_db) / 20) * rng.uniform(1, 2),
        "bandwidth_hz": near(p.bandwidth_hz) * 10 ** ((p.gain_db - gain_db) / 20),
        "bias_a": near(p.bias_a),
        "stacked": rng.random() < 0.5,
    }
    changes["bandwidth_hz"] *= min(changes["bias_a"] / p.bias_a, 1)  # or it may be out of reach
    for name, size in p:
        if isinstance(size, Size):
            fingers = size.nf or 1
            finger = min(max(near(size.w / fingers), 0.42), 20)
            length = min(max(near(size.l), min(size.l, 0.5)), 20)
            changes[name] = {"w": round(finger, 2) * fingers, "l": round(length, 2)}
    return p.replace(**changes)
