"""Which benches a name means, and which a circuit gets."""

import pytest

from pdk_cells.common.errors import InputError
from topologies.conditions import Conditions
from topologies.figures import FIGURES, Figure
from verification.benches import catalogue
from verification.benches.bench import CLOCKED, STATIC, Feature, Reading, bench
from verification.benches.catalogue import applicable, as_run, gives, resolve, selected

STATIC_CHANNEL = STATIC | Feature.TWO_INPUTS | Feature.REGISTER
CLOCKED_CHANNEL = CLOCKED | Feature.TWO_INPUTS | Feature.REGISTER


@bench
def bare(tb):
    return Reading()


@bench(gives=[Figure("zout_ohm", "Ω", "Output impedance")], needs=CLOCKED, swept=False)
def declared(tb):
    return Reading()


@pytest.mark.parametrize(
    "name",
    [
        "noise",
        "step",
        "distortion",
        "startup",
        "overload",
        "imbalance",
        "leakage",
        "load",
        "power_up",
        "settle",
        "trim",
    ],
)
def test_one_name_serves_static_and_clocked_circuits(name):
    (static,), (clocked,) = resolve([name], STATIC), resolve([name], CLOCKED)
    assert static.name == clocked.name == name
    assert Feature.NO_CLOCK in static.needs and Feature.CLOCK in clocked.needs


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("power", ["power_w", "supply_a"]),
        ("gain", ["gain_db", "f_low_hz", "f_high_hz"]),
        ("impedance", ["zin_ohm"]),
        ("stability", ["peaking_db"]),
        ("rejection", ["cmrr_db", "psrr_db"]),
        ("offset", ["offset_v"]),
        ("ratings", ["rating_pct"]),
    ],
)
def test_a_static_benchs_name_gives_its_figures_of_a_clocked_circuit(name, keys):
    assert all(Feature.CLOCK in found.needs for found in resolve([name], CLOCKED))
    assert all(gives([name], key, CLOCKED) for key in keys)


def test_a_bench_that_stands_for_several_names_runs_once():
    names = ["power", "impedance", "offset", "response"]
    assert as_run(names, CLOCKED) == ("steady_state", "response")
    assert [found.name for found in resolve(names, CLOCKED)] == ["steady_state", "response"]


def test_the_defaults_follow_the_clock():
    assert selected(Conditions(), CLOCKED, nominal=False) == (
        "steady_state",
        "response",
        "noise",
        "step",
        "distortion",
    )
    assert selected(Conditions(), STATIC, nominal=False) == (
        "power",
        "gain",
        "impedance",
        "noise",
        "stability",
        "rejection",
        "offset",
        "loops",
        "ratings",
    )
    paired = set(applicable(CLOCKED | Feature.TWO_INPUTS)) - set(applicable(CLOCKED))
    assert paired == {"electrode_offset", "artifacts"}


def test_a_circuit_that_is_no_amplifier_has_only_what_needs_no_signal():
    assert applicable(Feature.NO_CLOCK) == ("power", "ratings")
    assert applicable(Feature.CLOCK) == as_run(["power"], Feature.CLOCK) == ("power",)


def test_what_a_channel_adds():
    added = ("power_up", "settle", "reset", "register", "trim")
    assert catalogue.channel_benches(CLOCKED) == added
    assert catalogue.channel_benches(STATIC) == (*added, "trim_ranges")
    for channel in (STATIC_CHANNEL, CLOCKED_CHANNEL):
        assert catalogue.usually_swept(added, channel) == ("power_up", "reset", "trim")


@pytest.mark.parametrize(
    ("channel", "quick", "alone"),
    [
        (
            STATIC_CHANNEL,
            "power gain impedance noise stability rejection offset",
            "step gmin pseudo_resistors trim_ranges",
        ),
        (CLOCKED_CHANNEL, "steady_state response noise", "stopped_clock pseudo_resistor_linearity"),
    ],
)
def test_the_quick_benches_and_those_that_a_chip_leaves_out(channel, quick, alone):
    every = applicable(channel)
    assert catalogue.quick(every, channel) == tuple(quick.split())
    left_out = set(every) - set(catalogue.in_a_chip(every, channel))
    assert left_out == {*f"startup power_up reset register settle overload {alone}".split()}


def test_every_figure_that_a_bench_names_is_declared():
    named = {figure.name for each in catalogue.BENCHES for figure in each.figures}
    assert named <= FIGURES.keys()


def test_a_path_to_a_built_in_bench_is_refused_with_its_name():
    with pytest.raises(InputError, match="plain name; write noise"):
        resolve(["verification.periodic.benches:noise"], CLOCKED)


def test_a_users_bench_may_declare_itself():
    own = (f"{__name__}:bare", f"{__name__}:declared")
    assert selected(Conditions(benches=own), CLOCKED, nominal=False) == own[:1]
    assert gives(own, "zout_ohm", CLOCKED) and not gives(own[:1], "zout_ohm", CLOCKED)
    with pytest.raises(InputError, match="declared needs a circuit with a clock"):
        resolve(own, STATIC)
    with pytest.raises(InputError, match="as a list"):
        bench(gives="zout_ohm")
