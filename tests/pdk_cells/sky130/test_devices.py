"""The table of devices, against what the foundry's names say."""

from typing import get_args

import pytest

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_C, WIRE_R
from pdk_cells.sky130 import devices
from pdk_cells.sky130.devices import DEVICES, FETS, is_a, kind_of, model_for, ratings_of
from pdk_cells.sky130.traits import Kind, Oxide, Polarity, Threshold, Use

#: The parts of a name by which the foundry says that a device has a trait.
SPELT = {
    Kind.FET: ("fet_",),
    Kind.RESISTOR: ("res_",),
    Kind.CAPACITOR: ("cap_mim",),
    Kind.VARACTOR: ("cap_var",),
    Kind.DIODE: ("diode_",),
    Kind.BIPOLAR: ("npn", "pnp"),
    Polarity.N: ("nfet", "pw2nd", "_nd", "npn"),
    Polarity.P: ("pfet", "pd2nw", "_pd", "pnp"),
    Oxide.THICK: ("g5v0", "_nvt", "11v0", "__hv"),
    Threshold.LOW: ("_lvt",),
    Threshold.HIGH: ("_hvt",),
    Threshold.NATIVE: ("_nvt",),
    Use.PRECISION: ("high_po",),
    Use.ESD: ("esd_",),
    Use.PARASITIC: ("parasitic",),
}


@pytest.mark.parametrize("trait", SPELT, ids=repr)
def test_the_table_agrees_with_the_foundrys_names(trait):
    named = {model for model in DEVICES if any(part in model for part in SPELT[trait])}
    assert named and {model for model in DEVICES if is_a(model, trait)} == named


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (devices.FetName, Kind.FET),
        (devices.ResistorName, Kind.RESISTOR),
        (devices.MetalResistorName, Kind.RESISTOR),
        (devices.VaractorName, Kind.VARACTOR),
        (devices.BipolarName, Kind.BIPOLAR),
        (devices.DiodeName, Kind.DIODE),
    ],
)
def test_what_the_cells_draw_is_in_the_table(names, kind):
    assert {kind_of(model) for model in get_args(names)} == {kind}


def test_a_mosfet_is_found_by_its_polarity_oxide_and_threshold():
    for model, fet in FETS.items():
        found = model_for(Kind.FET, fet.polarity, fet.oxide, fet.threshold)
        assert found == {"nfet_03v3_nvt": "nfet_05v0_nvt"}.get(model, model)


def test_the_plainest_device_answers_for_traits_that_are_left_out():
    assert model_for(Kind.FET, Polarity.P) == "pfet_01v8"
    assert model_for(Kind.DIODE, Polarity.N) == "diode_pw2nd_05v5"
    assert model_for(Kind.CAPACITOR, layer="met4") == "cap_mim_m3_2"


def test_a_device_that_the_process_lacks_is_refused():
    with pytest.raises(InputError, match="no device with kind FET, polarity N, threshold HIGH"):
        model_for(Kind.FET, Polarity.N, Threshold.HIGH)


@pytest.mark.parametrize("model", [WIRE_C, WIRE_R, "nfet"])
def test_what_is_not_the_foundrys_has_no_trait_and_no_rating(model):
    assert not is_a(model) and kind_of(model) is None and ratings_of(model) == []


@pytest.mark.parametrize(
    ("model", "terminals", "volts"),
    [
        ("pfet_01v8_hvt", "gate to source", 1.95),
        ("nfet_03v3_nvt", "drain to source", 3.3),
        ("nfet_g5v0d10v5", "gate to body", 5.5),
        ("nfet_g5v0d10v5", "drain to source", 11.0),
        ("esd_nfet_g5v0d10v5", "gate to drain", 5.0),
        ("cap_var_lvt", "plate to plate", 2.0),
    ],
)
def test_ratings(model, terminals, volts):
    assert {rating.terminals: rating.volts for rating in ratings_of(model)}[terminals] == volts
