"""Every preset through the whole flow, and what it delivers through other people's tools."""

import pytest
from pytest import approx

import flows
from flows.design.circuits import circuit_of
from flows.design.sources import presets
from tests.marks import long, needs, needs_magic
from tests.stock import figures_on_stock
from tests.verification.signoff.as_written import netgen_verdict
from topologies.preset import Limit
from verification.signoff import run_signoff

AMPLIFIERS = [name for name in presets() if not name.endswith("-ota")]
#: What the presets reach after layout at 37 °C, beyond their own limits.
_MARGINS = {f"loop_{loop}_phase_margin_deg": Limit(low=55) for loop in ("a1", "a2")}
TARGETS = {
    "lcn": {"zin_ohm": Limit(low=100e9), **_MARGINS},
    "lcn-low-noise": _MARGINS,
    "capacitive-feedback": {"nef": Limit(high=3.7), "noise_total_vrms": Limit(high=2.2e-6)},
    "current-reuse": {"nef_band": Limit(high=1.97), "zin_ohm": Limit(low=10e9)},
    "inverter-stack": {"nef_band": Limit(high=1.45)},
}
pytestmark = long


def each(names):
    """One worker makes each preset's run, and does all that is asked of it."""
    return [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in names]


@pytest.mark.parametrize("name", each(presets()))
def test_a_run_passes(name, shared_run):
    results = shared_run(name, name).results
    assert results["status"] == "pass", results["messages"]
    assert {check["status"] for check in results["checks"].values()} == {"pass"}
    assert results["design"]["conditions"]["temperature_c"] == 37
    for key, limit in TARGETS.get(name, {}).items():
        assert limit.admits(results["metrics"]["layout"][key]), key


@pytest.mark.parametrize("name", each(name for name in AMPLIFIERS if name != "chopper"))
def test_the_extracted_netlist_gives_the_same_on_the_stock_library(name, shared_run, tmp_path):
    run = shared_run(name, name)
    found = figures_on_stock(tmp_path, run, circuit_of(flows.load_design(name)), whole=True)
    ours = run.results["metrics"]["layout"]
    assert found["gain"] == approx(10 ** (ours["gain_db"] / 20), rel=0.01)
    assert found["zin_ohm"] == approx(ours["zin_ohm"], rel=0.01)


@needs_magic
@needs("netgen-lvs")
@pytest.mark.parametrize("name", each(AMPLIFIERS))
def test_magic_and_netgen_are_clean_on_the_files_as_written(
    name, shared_run, shuttle_deck, tmp_path
):
    run = shared_run(name, name)
    assert run_signoff(run.gds, run.spice).status == "pass"
    for flat in (False, True):
        verdict = netgen_verdict(run.gds, run.spice, tmp_path / f"flat_{flat}", flat=flat)
        assert verdict.status == "pass", verdict.message


def test_pads_with_the_resistance_of_every_wire(shared_run):
    """The guard hides the ESD diodes' picofarads, but its lag turns them into a conductance."""
    run = shared_run("lcn-pads", flows.load_design("lcn", ["pads=true"]), resistance=True)
    checks = run.results["checks"]
    assert {check["status"] for check in checks.values()} == {"pass"}, run.results["messages"]
    found = run.results["metrics"]["layout"]
    assert 0 < abs(found["pad_capacitance_f"]) < 1e-15
    assert found["zin_ohm"] == approx(11.2e9, rel=0.1)
