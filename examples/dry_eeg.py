"""An amplifier made of two presets: a follower for each dry electrode, and then a gain stage.

    neuroamp run examples/dry_eeg.toml
    neuroamp run examples/dry_eeg.toml --set standalone=true
    neuroamp run examples/dry_eeg.toml --set standalone=true --set channels=2

`channel=Channel()` is all that the last two need. The currents, the reference and the buffer follow
from the pins, and each included amplifier has said which of its nets must be settled.
"""

from pydantic import Field

import neuroamp
from neuroamp import Channel, Circuit, Conditions, Limit, Params, Preset, Role

SUPPLY_V, LEVEL_V = 3.3, 1.65


class DryEegParams(Params):
    """What a user may set."""

    gain_db: float = Field(30, ge=20, le=40, description="Gain, dB")
    input_f: float = Field(2e-12, ge=1e-12, le=2e-11, description="Gain stage's input capacitor, F")


def amplifier(p: DryEegParams) -> Circuit:
    """The followers share one bias pin, and the gain stage has another."""
    follower = neuroamp.circuit_of(neuroamp.load_design("lcn"))
    settings = [f"supply_v={SUPPLY_V}", f"gain_db={p.gain_db}", f"input_f={p.input_f}"]
    settings += ["bandwidth_hz=2k", "bias_a=0.5u", "input.w=100", "input.nf=10"]
    stage = neuroamp.circuit_of(neuroamp.load_design("capacitive-feedback", settings))

    c = Circuit("dry_eeg")
    c.pin("electrode", Role.INPUT, LEVEL_V)
    c.pin("earlobe", Role.INPUT_N, LEVEL_V)
    c.pin("out", Role.OUTPUT)
    c.pin("level", Role.REFERENCE, LEVEL_V)
    c.pin("follower_bias", Role.BIAS, 2 * follower.pins["ibias"].value)
    c.pin("stage_bias", Role.BIAS, stage.pins["ibias"].value)
    c.pin("vdd", Role.SUPPLY, SUPPLY_V)
    c.pin("vss", Role.GROUND)
    shared = {"vref": "level", "vdd": "vdd", "vss": "vss"}
    c.include(follower, "fp", vin="electrode", vout="plus", ibias="follower_bias", **shared)
    c.include(follower, "fn", vin="earlobe", vout="minus", ibias="follower_bias", **shared)
    c.include(stage, "stage", vinp="plus", vinn="minus", vout="out", ibias="stage_bias", **shared)
    return c


PRESET = Preset(
    name="dry-eeg",
    summary="Two guarded followers and a gain stage, for EEG from dry electrodes",
    build=amplifier,
    params=DryEegParams(),
    conditions=Conditions(
        gain_hz=20,
        zin_hz=50,
        noise_band_hz=(0.5, 100),
        electrodes=("dry",),
        benches=("power", "gain", "impedance", "noise", "stability", "rejection"),
    ),
    limits={"gain_db": Limit(29, 31), "zin_ohm": Limit(low=1e9)},
    channel=Channel(),
)
