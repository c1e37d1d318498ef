"""Which figures each built-in bench gives, for when that must be known without running it."""

import re

from verification.benches.catalogue import CLOCKED_BENCHES, name_of

_NOISE = r"noise_\w+|[np]ef(_\w+)?"
_POWER = r"power_w|supply_a|supply_drop_v"
_OFFSET = r"(output_)?offset_v"
_EACH = r"(electrode_\w+_)?"
_FIGURES = {
    "power": _POWER,
    "gain": r"gain_db|f_(low|high)_hz|unity_gain_hz|phase_margin_deg",
    "impedance": r"zin(_error)?_ohm|cin(_error)?_f|gin_s",
    "noise": _NOISE,
    "stability": r"unstable_poles|peaking_db",
    "rejection": r"cmrr_db|psrr_db",
    "offset": _OFFSET,
    "loops": r"loop_\w+",
    "ratings": r"rating_pct",
    "imbalance": _EACH + r"(zin_single_ohm|cmrr_mismatch_db)",
    "leakage": _EACH + r"leakage_offset_v",
    "load": _EACH + r"max_load_f",
    "gmin": r"gmin_change_pct",
    "electrodes": r"electrode_\w+_(attenuation_db|noise_vrms|dc_v|settling_s)",
    "pseudo_resistors": r"pseudo_resistor_ohm",
    "distortion": r"thd_db|input_range_vpp|dynamic_range_db",
    "step": r"settling_s|overshoot_pct",
    "startup": r"startup(_level)?_s",
    "overload": r"recovery(_level)?_s",
    "power_up": r"(power_up|settle)_error_db",
    "settle": r"settle(_level)?_s",
    "register": r"register_step_a",
    "trim": r"trim_code|zin_(un)?trimmed_ohm",
}
#: A clocked bench that is not here gives what the bench of its name does.
_CLOCKED_FIGURES = {
    "steady_state": rf"{_POWER}|{_OFFSET}|ripple_v(pp)?|input_current_a|rating_pct",
    "response": r"gain_periodic_db|f_(low|high)_hz|zin_ohm|gin_s|cmrr_db|psrr_db|peaking_db",
    "step": r"gain_db|zin_step_ohm|overshoot_pct|settling_s|step_model_error_pct",
    "electrode_offset": r"electrode_offset_\w+",
    "artifacts": r"artifact_\w+",
    "stopped_clock": r"flicker_\w+",
    "pseudo_resistor_linearity": r"(pseudo|plain)_resistor_\w+",
}


def gives(bench: str, figure: str) -> bool:
    """Whether a built-in bench is one that gives a figure."""
    patterns = _FIGURES | _CLOCKED_FIGURES if bench in CLOCKED_BENCHES else _FIGURES
    pattern = patterns.get(name_of(bench))
    return bool(pattern and re.fullmatch(pattern, figure))
