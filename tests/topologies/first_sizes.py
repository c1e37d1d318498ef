"""The presets at the sizes of release 0.1.0, with the area that each then took, mm²."""

from topologies.amplifiers.catalogue import PRESETS

FIRST_AREAS_MM2 = {
    "lcn": 0.012415,
    "capacitive-feedback": 0.055368,
    "current-reuse": 0.052974,
    "inverter-stack": 0.04904,
    "chopper": 0.084636,
}
HARRISON_OTA = {
    "n_mirror": {"w": 6.25, "l": 20, "nf": 1, "stack": 5},
    "p_mirror": {"w": 12, "l": 20, "nf": 1, "stack": 3},
    "n_cascode": {"w": 16, "l": 2, "nf": 2},
    "p_cascode": {"w": 40},
}
SHAD_LOADS = {
    "reference_v": 0.53,
    "load": {"model": "nfet_01v8", "w": 1, "l": 8, "stack": 1},
    "source": {"l": 4},
    "p_cascode": {"w": 24},
}
_CHANGES = {
    "lcn": {"zero_ohm": 600e3, "miller_f": 1.2e-12, "load": {"w": 1, "stack": 2}},
    "capacitive-feedback": HARRISON_OTA
    | {
        "ota": "current_mirror",
        "bias_a": 7.72e-6,
        "supply_v": 5,
        "input": {"l": 1.5},
        "bandwidth_hz": 7.4e3,
        "input_f": 24e-12,
        "unit_plates": True,
        "pseudo_resistor": {"l": 0.7},
    },
    "current-reuse": SHAD_LOADS | {"n_input": {"w": 120, "l": 4, "nf": 8}, "bandwidth_hz": 11e3},
    "inverter-stack": {
        "floating_body": True,
        "input_f": 20e-12,
        "m1": {"l": 3},
        "m2": {"l": 6},
        "m4": {"l": 6},
        "p_bias": {"model": "pfet_01v8", "w": 6},
        "n_bias": {"model": "nfet_01v8", "w": 3},
    },
    "chopper": {
        "bias_a": 1.88e-6,
        "input_f": 1e-12,
        "integrator_f": 7e-12,
        "sink_drop_v": 0.3,
        "input": {"w": 104, "l": 0.7, "nf": 8},
        "sink": {"l": 2},
        "cascode_bias": {"l": 10},
        "bandwidth_hz": 5.7e3,
        "lower_corner_hz": 0,
        "bias": {"w": 1},
        "servo_input": {"w": 32},
        "bias_resistor": {"w": 4},
        "logic_n": {"model": "nfet_01v8"},
        "logic_p": {"model": "pfet_01v8"},
        "delay_um": 1,
        "output_f": 2e-12,
        "rail_f": 1e-12,
        "output": {"w": 12, "l": 8},
        "servo_load": {"w": 1, "stack": 2},
        "servo_resistor": {"w": 4, "l": 0.18, "stack": 6},
    },
}


def first_circuit(name):
    preset = PRESETS[name]
    return preset.build(preset.params.replace(**_CHANGES[name]))
