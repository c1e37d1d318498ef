"""A tapeout judges everything that is not waived by name, and stops at its first failure."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import flows
from flows.packaging.scope import RUNS, Scope, in_full, scope_of, usual_points
from flows.pipeline import physical
from pdk_cells.common.errors import InputError
from tests.flows.packaging.follower import (
    NOMINAL_BENCHES,
    PRESET,
    QUICK,
    SWEEP_BENCHES,
    TOOLS,
    design,
    flags,
)
from tests.flows.tutorial import ROOT
from tests.marks import needs_magic
from topologies.conditions import Conditions
from verification.benches.bench import Metric, Reading, bench
from verification.benches.catalogue import selected
from verification.signoff import magic
from verification.sim.points import corner_points, wiring_points

SWEEPS = ("corners", "monte_carlo")
SLOW = [name for name in QUICK if name in NOMINAL_BENCHES]
NARROW = ["conditions.corners=tt", "conditions.supplies=1", "conditions.temperatures_c=37"]
OTA = """
[pins]
inp = { role = "input", value = "0.9 V" }
inn = { role = "input_n", value = "0.9 V" }
out = "output"
ibias = { role = "bias", value = "1 µA" }
[conditions]
open_loop = true
gain_hz = 10
load_f = "2 pF"
benches = ["power", "gain"]
[limits]
gain_db = { low = 35 }
"""


def ota(text=OTA):
    """A design file for the five-transistor OTA, in the current folder."""
    shutil.copy(ROOT / "examples/ota5.spice", ".")
    (file := Path("ota.toml")).write_text(f'netlist = "ota5.spice"\n{text}', encoding="utf-8")
    return file


def count_of(conditions):
    return len(corner_points(conditions)) + len(wiring_points(conditions))


@bench
def own(tb):
    return Reading({"own_v": Metric(1, "V", "A figure of the user's", "")})


@bench
def stability(tb):
    return own(tb)


@bench
def fails_at_a_corner(tb):
    return replace(own(tb), failures=["too slow"] if tb.point.corner == "ss" else [])


@needs_magic
def test_with_no_waiver_everything_is_judged(neuroamp, shuttle_deck):
    done = neuroamp("tapeout", ota(), "-o", "pk")
    assert done.status == 0, done.out
    corners = count_of(Conditions())
    said = f"{corners} corner points, {RUNS} Monte Carlo runs; waived: nothing"
    assert f"ota5: PASS ({said})" in done.out and said in Path("pk/docs/checked.md").read_text()
    saved, results = json.loads(Path("pk/manifest.json").read_text()), flows.open_run("pk").results
    assert (saved["waived"], results["left_out"]) == ([], [])
    assert {check["status"] for check in saved["checks"]["signoff"]["checks"].values()} == {"pass"}
    assert [len(results["checks"][name]["points"]) for name in SWEEPS] == [corners, RUNS]
    assert tuple(results["checks"]["corners"]["points"][0]["benches"]) == SWEEP_BENCHES
    assert flows.rebuild("pk")["status"] == "pass"


@pytest.mark.parametrize("more", ["", "[corner_limits]\npeaking_db = {}"])
def test_an_oscillation_that_the_list_of_benches_hides_gets_no_package(neuroamp, more):
    Path("osc.toml").write_text(
        'preset = "lcn"\n[conditions]\nload_f = "20 pF"\nbenches = ["power", "gain", "impedance"]\n'
        f"[limits]\npeaking_db = {{}}\n{more}"
    )
    done = neuroamp("tapeout", "osc.toml", "-o", "pk", *flags([*SLOW, *TOOLS]))
    assert done.status == 1 and "oscillates" in done.out and not Path("pk").exists()
    assert "Simulating: Corners" not in done.err and "Simulating: Monte Carlo" not in done.err


@pytest.mark.parametrize("more", ["", '[conditions]\nbenches = ["power"]'])
def test_a_design_whose_pins_have_no_roles_gets_no_package(neuroamp, more):
    file = ota(f'[pins]\nvdd = {{ role = "supply", value = "5 V" }}\n{more}')
    done = neuroamp("tapeout", file, "-o", "pk", *flags(QUICK))
    assert done.status == 2 and "roles input and output" in done.err and not Path("pk").exists()


def test_a_narrowed_sweep_needs_its_waiver_and_is_counted(neuroamp):
    command = ["tapeout", ota(), "-o", "pk", "--jobs", 1, "--mc", 1, "--corners"]
    command += [word for setting in NARROW for word in ("--set", setting)] + flags([*SLOW, *TOOLS])
    done = neuroamp(*command)
    assert done.status == 2 and "--waive corners --waive monte_carlo" in done.err
    done = neuroamp(*command, *flags(SWEEPS))
    corners, waived = (
        count_of(flows.load_design(ota(), NARROW).conditions),
        [*SLOW, *TOOLS, *SWEEPS],
    )
    said = f"{corners} of {usual_points()['corners']} corner points, 1 of {RUNS} Monte Carlo runs"
    said += f"; waived: {', '.join(waived)}"
    assert f"ota5: PASS ({said})" in done.out and said in Path("pk/docs/checked.md").read_text()
    saved = json.loads(Path("pk/manifest.json").read_text())
    assert (saved["waived"], saved["points"]) == (waived, {"corners": corners, "monte_carlo": 1})
    assert {"report.html", "ota5.lef"} <= saved["files"].keys()
    assert neuroamp(*command, *flags(SWEEPS), "--json").json["waived"] == waived


@pytest.mark.parametrize(
    ("setting", "waiver"),
    [
        ("conditions.corners=tt,ss,ff,sf,fs", "corners"),
        ("conditions.wirings=low", "corners"),
        ("conditions.supplies=0.99,1,1.01", "corners"),
        ("conditions.temperatures_c=0,85,85", "corners"),
        ("min_yield=0.5", "monte_carlo"),
    ],
)
def test_each_way_to_narrow_a_sweep_needs_its_waiver_and_then_runs(setting, waiver):
    narrowed = flows.load_design(PRESET, [setting])
    with pytest.raises(InputError, match=f"add --waive {waiver}$"):
        scope_of(narrowed, (), False, None)
    assert scope_of(narrowed, (waiver,), False, None) == Scope((waiver,), True, RUNS)


def test_a_wider_sweep_needs_no_waiver_and_a_waived_one_is_not_run():
    wider = flows.load_design(PRESET, ["conditions.temperatures_c=-20,27,85", "min_yield=0.99"])
    assert scope_of(wider, (), False, 500) == Scope((), True, 500)
    assert scope_of(wider, SWEEPS, False, None) == Scope(SWEEPS, False, 0)


def test_a_narrowed_sweep_is_judged_and_its_failure_ends_the_tapeout(tmp_path):
    settings = [*NARROW[1:], "conditions.corners=tt,ss", "conditions.wirings=[]"]
    failing = flows.load_design(
        PRESET, [*settings, f"conditions.benches={__name__}:fails_at_a_corner"]
    )
    result = flows.tapeout(failing, tmp_path / "pk", waive=[*QUICK, *TOOLS], mc=2)
    assert result["status"] == "fail" and "too slow" in result["messages"][0]
    assert result["points"] == {"corners": count_of(failing.conditions), "monte_carlo": 0}
    assert not (tmp_path / "pk").exists()


@pytest.mark.parametrize("kind", ["macro", "tinytapeout"])
def test_nothing_is_simulated_after_a_failed_rule(tmp_path, monkeypatch, kind):
    broken = {"status": "fail", "violations": [{"rule": "via3.1", "message": "too wide"}]}
    monkeypatch.setattr(physical, "check", lambda *_: {"drc": broken})
    monkeypatch.setattr("flows.packaging.job.started", None)
    result = flows.tapeout(PRESET, tmp_path, kind, waive=TOOLS)
    assert (result["status"], result["messages"]) == ("fail", ["DRC: via3.1: too wide"])


def test_an_array_has_its_sweeps_and_a_failed_channel_ends_it(tmp_path, monkeypatch):
    pair = flows.load_design(PRESET, ["channels=2", "limits.crosstalk_db.high=-20"])
    monkeypatch.setattr("flows.pipeline.steps.array.SPREAD_RUNS", 2)
    monkeypatch.setattr("flows.report.page.write_report", lambda saved: None)
    result = flows.tapeout(pair, tmp_path / "a", waive=[*QUICK, *TOOLS], mc=1)
    assert (result["status"], result["points"]["monte_carlo"]) == ("pass", 1), result["messages"]
    assert "nominal point only: crosstalk_db" in (tmp_path / "a/docs/checked.md").read_text()
    said, weak = [], flows.load_design(pair, ["limits.gain_db.low=0.05"])
    result = flows.tapeout(weak, tmp_path / "b", waive=[*SLOW, *TOOLS], progress=said.append)
    assert result["status"] == "fail" and "Simulating: crosstalk" not in said


def test_a_layout_that_is_too_large_is_not_extracted(tmp_path, monkeypatch):
    monkeypatch.setattr(physical, "extract", None)
    small = flows.load_design(PRESET, ["limits.area_mm2.high=1e-6"])
    result = flows.tapeout(small, tmp_path, waive=[*QUICK, *TOOLS])
    assert result["status"] == "fail" and "Area is" in result["messages"][0]


def test_a_missing_tool_is_named_before_anything_starts(neuroamp, monkeypatch):
    monkeypatch.setattr(magic, "OLDEST", (99,))
    done = neuroamp("tapeout", design(Path()), "-o", "pk")
    assert done.status == 3 and "Laying out" not in done.err
    assert "conda-forge" in done.err and "--waive magic" in done.err


def test_caravan_needs_the_programs_of_its_precheck(neuroamp, monkeypatch):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "cvc_rv" else which(name))
    done = neuroamp("tapeout", "lcn", "--set", "standalone=true", "--target", "caravan")
    assert done.status == 3 and "--waive cvc_rv" in done.err


@pytest.mark.parametrize(
    ("name", "form"), [("lcn", []), ("chopper", []), ("lcn", ["standalone=true", "channels=2"])]
)
def test_the_lists_of_a_design_only_add_benches(name, form):
    usual = flows.load_design(name, form)
    lists = [f"conditions.benches={__name__}:own", "conditions.sweep_benches=[]"]
    found = in_full(flows.load_design(usual, lists), ()).conditions
    assert found.benches == (*in_full(usual, ()).conditions.benches, f"{__name__}:own")
    assert found.sweep_benches == selected(usual.conditions, flows.circuit_of(usual), False)


def test_a_waived_bench_takes_its_limits_with_it_and_says_so(tmp_path):
    limited = flows.load_design(PRESET, ["limits.thd_db.high=-190"])
    result = flows.tapeout(limited, tmp_path / "a", waive=[*QUICK, *TOOLS])
    assert result["status"] == "pass" and "waived: thd_db" in result["notes"][0]
    assert "waived: thd_db" in (tmp_path / "a/docs/checked.md").read_text()
    waived = [name for name in (*QUICK, *TOOLS) if name != "distortion"]
    assert flows.tapeout(limited, tmp_path / "b", waive=waived)["status"] == "fail"


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        ([], {"waive": ["montecarlo"]}, "did you mean monte_carlo"),
        ([], {"waive": ["drc"]}, "unknown waiver drc"),
        ([], {"waive": NOMINAL_BENCHES}, "every bench is waived"),
        ([], {"mc": 0}, "0 of 100 runs"),
        ([f"conditions.benches={__name__}:stability"], {}, "has the name of stability"),
        (["limits.gian_db.low=1"], {"waive": [*QUICK, *TOOLS]}, "did you mean gain_db"),
    ],
)
def test_what_would_judge_less_than_it_seems_to_is_refused(tmp_path, settings, options, cause):
    with pytest.raises(InputError, match=cause):
        flows.tapeout(flows.load_design(PRESET, settings), tmp_path / "pk", **options)
    assert not (tmp_path / "pk").exists()
