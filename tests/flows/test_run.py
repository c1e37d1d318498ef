import json
import shutil
import subprocess
from dataclasses import replace

import pytest

import flows
import flows.pipeline.physical
import flows.runs.run_folder
from flows.design.circuits import circuit_of
from pdk_cells.common.errors import InputError, ToolError
from topologies.preset import Limit
from verification.benches.bench import Metric, Reading, bench
from verification.sim.ngspice import SimulationError


def test_a_run_holds_what_scripts_rely_on(follower_run):
    results = follower_run.results
    assert (results["schema"], results["status"], results["messages"]) == (1, "pass", [])
    assert results["design"]["name"] == "follower"
    assert {name: check["status"] for name, check in results["checks"].items()} == dict.fromkeys(
        ("drc", "lvs", "pex", "benches", "currents", "corners", "monte_carlo", "ladder"), "pass"
    )
    schematic, layout = (results["metrics"][view] for view in ("schematic", "layout"))
    assert layout["power_w"] == pytest.approx(1.8 * 2e-6, rel=0.05)
    assert layout["cin_f"] > schematic["cin_f"]
    assert results["checks"]["pex"]["field"] == ["vin"]
    assert results["checks"]["pex"]["resistance"] == ["vdd", "vout", "vss"]
    assert "\nR" in follower_run.pex_spice.read_text()
    folder = follower_run.folder
    found = [file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()]
    assert sorted(found) == results["files"]
    assert len(follower_run.curves()["gain"]["x"]) > 10


def test_extracted_devices_go_by_their_names_in_the_schematic(follower_run):
    rows = follower_run.results["views"]["layout"]["tables"]["operating_point"]["rows"]
    named = {row[0].partition(" (d")[0]: row for row in rows}
    assert {"mref", "mbias", "m1"} <= named.keys()
    before = follower_run.results["views"]["schematic"]["tables"]["operating_point"]["rows"]
    for name, *figures in before:
        assert named[name][1:] == pytest.approx(figures, rel=0.05)


def test_each_variant_is_laid_out_and_the_shield_shows(follower_run):
    bare, guarded = (rung["metrics"]["layout"] for rung in follower_run.results["ladder"])
    assert guarded["cin_f"] < bare["cin_f"] - 10e-15
    assert 30e-6 < bare["pickup_vrms"] < 120e-6  # some 10 fF into 160 pF
    drawn = {file.read_bytes() for file in follower_run.folder.glob("ladder/*/follower.gds")}
    assert len(drawn) == 2


def test_each_deck_runs_alone(follower_run, tmp_path):
    decks = list(follower_run.folder.glob("benches/*.cir"))
    assert {deck.name.split("_")[0] for deck in decks} == {"schematic", "layout"}
    for deck in decks:
        shutil.copy(deck, tmp_path)
        done = subprocess.run(["ngspice", "-b", deck.name], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, deck.name
        assert b"rror" not in done.stderr, deck.name


def test_a_changed_limit_is_judged_with_no_step_done_again(
    follower, follower_run, neuroamp, monkeypatch
):
    for step in ("layouts.lay_out", "verification.drc.run_drc", "verification.lvs.run_lvs"):
        monkeypatch.setattr(step, None)
    for step in ("verification.pex.request.run_pex", "verification.sweep.simulator.perform"):
        monkeypatch.setattr(step, None)
    options = ["--corners", "--mc", 3, "--jobs", 1, "--no-report"]
    done = neuroamp("run", follower, *options, "--set", "limits.power_w.high=1uW", "--json")
    assert (done.status, done.json["status"]) == (1, "fail")
    assert done.json["metrics"] == follower_run.results["metrics"]
    assert done.json["checks"]["monte_carlo"]["yield"]["passed"] == 0
    assert done.json["checks"]["corners"]["status"] == "fail"
    assert "the limit is ≤ 1 µW" in done.json["messages"][-1]
    assert flows.open_run("runs/follower").results == done.json
    text = neuroamp("run", follower, *options)
    assert (text.status, "follower: PASS" in text.out, "Yield 3 of 3" in text.out) == (
        0,
        True,
        True,
    )


def test_one_seed_repeats_on_two_processes_and_another_differs(follower, follower_run, tmp_path):
    def gains(results):
        return [point["metrics"]["gain_db"] for point in results["checks"]["monte_carlo"]["points"]]

    shutil.copytree(flows.runs.run_folder.default_cache(), cache := tmp_path / "cache")
    other = flows.run(follower, tmp_path / "a", mc=2, seed=5, cache=cache, report=False)
    again = flows.run(follower, tmp_path / "b", mc=2, seed=5, jobs=2, report=False)
    assert gains(other) == gains(again)
    assert not set(gains(other)) & set(gains(follower_run.results))


def test_chosen_benches_give_figures_but_never_a_pass(follower, follower_run, neuroamp):
    options = ["--corners", "--jobs", 1, "--no-report", "--json"]
    done = neuroamp("run", follower, "--bench", "power,gain", *options)
    assert (done.status, done.json["status"]) == (1, "skipped")
    assert [row["status"] for row in done.json["datasheet"] if row["limit"]] == ["pass", "pass"]
    assert done.json["checks"]["corners"]["status"] == "skipped"
    assert "not run: impedance" in done.json["messages"][0]


def test_a_limit_on_no_known_figure_is_refused(follower, follower_run, neuroamp):
    done = neuroamp("run", follower, "--jobs", 1, "--set", "limits.power.high=1")
    assert done.status == 2
    assert "did you mean power_w" in done.err


def test_a_design_with_no_benches_says_that_nothing_was_simulated(follower, follower_run, neuroamp):
    command = ["run", follower, "--jobs", 1, "--set", "conditions.benches=[]"]
    assert "limit gain_db: no bench" in neuroamp(*command).err
    command += ["--set", "limits.gain_db={}", "--set", "limits.power_w={}"]
    assert neuroamp(*command, "--corners").status == 2
    done, saved = neuroamp(*command), flows.open_run("runs/follower")
    assert (done.status, list(saved.results["checks"])) == (0, ["drc", "lvs", "pex"])
    for text in (done.out, (saved.folder / "report.html").read_text("utf-8")):
        assert "Nothing was simulated" in text


def _is_layout(tb):
    return any(element.model == "C" for element in tb.dut.netlist.elements)


@bench
def fickle(tb):
    """A bench whose figures each go missing in another way."""
    figures = {"steady": 1, "empty": None if _is_layout(tb) else 1}
    figures |= {} if _is_layout(tb) else {"absent": 1}
    figures |= {"typical": 1} if tb.point.corner == "tt" else {}
    return Reading({key: Metric(value, "", key, "") for key, value in figures.items()})


@bench
def idle(tb):
    return Reading()


@bench
def stalls(tb):
    if tb.point.corner == "ss" or tb.point.seed == 1:
        raise SimulationError("no convergence")
    return Reading({"steady": Metric(1, "", "steady", "")})


@pytest.mark.parametrize(
    ("work", "key", "options", "status"),
    [
        ("fickle", "steady", {"corners": True}, "pass"),
        ("fickle", "empty", {}, "fail"),
        ("fickle", "absent", {}, "error"),
        ("fickle", "typical", {"corners": True}, "error"),
        ("stalls", "steady", {"corners": True}, "error"),
        ("stalls", "steady", {"mc": 3}, "error"),
        ("idle", "area_mm2", {}, "skipped"),
    ],
)
def test_a_missing_figure_is_never_a_pass(
    follower, follower_run, tmp_path, work, key, options, status
):
    benches = f"{__name__}:{work}"
    design = flows.load_design(follower, [f"conditions.benches={benches}"])
    design = replace(design, preset=replace(design.preset, limits={key: Limit(high=2)}))
    results = flows.run(design, tmp_path, report=False, **options)
    assert results["status"] == status
    assert bool(results["messages"]) == (status != "pass")


@pytest.mark.parametrize("step", ["drc", "lvs", "pex"])
def test_a_check_that_breaks_is_an_error_and_is_not_kept(
    follower, follower_run, neuroamp, monkeypatch, step
):
    def broken(*_, **__):
        raise ToolError("it broke")

    key = flows.pipeline.physical.digest
    monkeypatch.setattr(
        "flows.pipeline.physical.digest",
        lambda name, *rest: key(name, *rest, *[0] * (name == f"_{step}")),
    )
    monkeypatch.setattr(
        "flows.pipeline.physical.Cache.put", lambda *_: pytest.fail("an error was kept")
    )
    monkeypatch.setattr(
        f"verification.{'pex.request' if step == 'pex' else step}.run_{step}", broken
    )
    done = neuroamp("run", follower, "--jobs", 1, "--no-report", "--json")
    assert (done.status, done.json["status"]) == (3, "error")
    assert "it broke" in done.json["messages"][0]


def test_inputs_and_undriven_nets_count_as_high_impedance():
    nets = set(circuit_of(flows.load_design("lcn")).high_impedance_nets)
    assert {"vin", "vf"} <= nets
    assert not nets & {"vout", "vdd", "vref", "ibias", "a1_tail"}


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("results.json", lambda data: data[:99], "damaged"),
        ("results.json", lambda data: b"[]", "does not hold the results"),
        ("results.json", lambda data: json.dumps({"schema": 2}).encode(), "newer neuroamp"),
        ("follower.gds", lambda data: data + b"\0\0", "has changed since the run"),
    ],
)
def test_a_saved_run_that_is_not_as_it_was_is_refused(follower_run, tmp_path, file, change, cause):
    folder = shutil.copytree(follower_run.folder, tmp_path / "moved")
    assert flows.open_run(folder / "results.json").results == follower_run.results
    (folder / file).write_bytes(change((folder / file).read_bytes()))
    with pytest.raises(InputError, match=cause):
        flows.open_run(folder)


def test_a_limit_on_noise_holds_at_the_corners_too(follower, follower_run, tmp_path):
    benches = "conditions.benches=power,gain,noise"
    first = flows.run(flows.load_design(follower, [benches]), tmp_path, report=False)
    most = 1.001 * first["metrics"]["layout"]["noise_v_rthz"]
    settings = [benches, f"limits.noise_v_rthz.high={most}", "corner_limits.gain_db.low=-1"]
    results = flows.run(flows.load_design(follower, settings), tmp_path, corners=True, report=False)
    assert results["checks"]["benches"]["status"] == "pass"
    assert results["status"] == "fail" and "noise_v_rthz is" in results["messages"][0]


def test_the_report_says_which_models_were_used(follower_run):
    assert "those of the sky130 package" in (follower_run.folder / "report.html").read_text()
