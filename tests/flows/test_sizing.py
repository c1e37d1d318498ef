from pathlib import Path

import pytest

import flows
from flows.design.circuits import circuit_of
from flows.sizing import judge, seed
from flows.sizing.knobs import Knobs
from pdk_cells.common.errors import InputError
from tests.flows.tutorial import follow
from verification.benches.shot_noise import ShotNoiseLimit
from verification.sim.gm_over_id import gm_over_id

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {"budget": 14, "rounds": 2}


def request(follower, *settings):
    return flows.load_design(follower, ["vary=bias_a", "limits.f_high_hz.low=1meg", *settings])


@pytest.fixture(scope="module")
def sized(follower, tmp_path_factory):
    out = tmp_path_factory.mktemp("sized") / "sized.toml"
    return flows.size(request(follower), out, corners=True, **QUICK), out


def test_the_design_that_is_written_passes_a_run_with_less_power(sized, follower_run, tmp_path):
    result, out = sized
    run = flows.run(out, tmp_path, corners=True, report=False)
    assert result["status"] == run["status"] == "pass"
    power = run["metrics"]["layout"]["power_w"]
    assert power == result["metrics"]["power_w"]
    assert power < 0.9 * follower_run.results["metrics"]["layout"]["power_w"]
    assert result["binding"] == ["f_high_hz"]
    assert 1e6 <= run["checks"]["corners"]["ranges"]["f_high_hz"]["min"] < 1.06e6


def test_the_front_trades_power_for_bandwidth(sized):
    front = sized[0]["front"]
    bandwidths, powers = zip(*front["points"], strict=True)
    assert len(powers) > 3
    assert list(bandwidths) == sorted(bandwidths, reverse=True)
    assert list(powers) == sorted(powers, reverse=True)
    assert Path(front["plot"]).read_bytes().startswith(b"\x89PNG")


def test_a_search_resumes_without_simulating_again(sized, follower, tmp_path, monkeypatch):
    real, fresh = judge.characterise, []

    def watched(*arguments, **options):
        results = real(*arguments, **options)
        fresh.extend(result for result in results if not result.cached)
        return results

    monkeypatch.setattr(judge, "characterise", watched)
    again = flows.size(request(follower), tmp_path / "again.toml", corners=True, **QUICK)
    assert (again["parameters"], fresh) == (sized[0]["parameters"], [])


def test_it_runs_on_a_dask_scheduler(follower, tmp_path):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    options = {"budget": 6, "rounds": 1, "trace_front": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster:
        there = {"scheduler": cluster.scheduler_address, "cache": tmp_path / "cache"}
        remote = flows.size(request(follower), tmp_path / "a.toml", **there, **options)
    assert (
        remote["metrics"]
        == flows.size(request(follower), tmp_path / "b.toml", **options)["metrics"]
    )


def test_limits_that_cannot_be_met_are_named_and_nothing_is_written(follower, tmp_path):
    design = request(follower, "limits.power_w.high=100nW")
    result = flows.size(design, tmp_path / "out.toml", budget=8, rounds=1, trace_front=False)
    assert result["status"] == "fail"
    assert any("can't be met" in message for message in result["messages"])
    assert {"f_high_hz", "power_w"} & set(result["binding"])
    assert not (tmp_path / "out.toml").exists()


def test_the_papers_noise_at_the_papers_power_is_refused_before_searching(neuroamp, monkeypatch):
    monkeypatch.setattr(judge, "characterise", None)
    noise = "limits.noise_v_rthz.high=18.2n"
    outcome = neuroamp("size", "lcn", "--set", noise, "-o", "out.toml", "--json")
    assert outcome.status == 1
    assert "breaks the shot-noise limit" in outcome.json["messages"][0]


@pytest.mark.parametrize(
    ("preset", "nef"),
    [("capacitive-feedback", 2**0.5), ("current-reuse", 1), ("inverter-stack", 0.5**0.5)],
)
def test_the_shot_noise_limit_knows_how_often_the_current_is_used(preset, nef):
    design = flows.load_design(preset)
    assert ShotNoiseLimit.of(circuit_of(design), 27).nef == pytest.approx(nef)
    assert seed.beyond_shot_noise(design) is None
    assert "shot-noise" in seed.beyond_shot_noise(
        flows.load_design(preset, [f"limits.nef.high={0.9 * nef}"])
    )


def test_gm_over_id_falls_from_under_the_thermal_limit():
    table = gm_over_id("nfet_01v8", 2.0)
    assert 20 < table.at(1e-10) < 1 / 0.02585
    assert table.at(3e-6) < 0.6 * table.at(1e-10)


def test_the_seed_asks_for_four_times_the_transconductance_for_half_the_noise():
    design = flows.load_design("capacitive-feedback", ["limits.noise_vrms.high=1uV", "input.w=300"])
    seeded = seed.biased(design, Knobs.of(design), {"noise_vrms": 2e-6})
    assert 3.5 < seeded.bias_a / design.params.bias_a < 5.5
    assert seeded.input.w > design.params.input.w


@pytest.mark.parametrize(
    ("setting", "named"),
    [("vary=bias", "did you mean bias_a"), ("minimise=power", "did you mean power_w")],
)
def test_a_misspelt_name_is_refused(follower, setting, named, tmp_path):
    with pytest.raises(InputError, match=named):
        flows.size(flows.load_design(follower, [setting]), tmp_path / "out.toml")


@pytest.mark.parametrize("name", ["eeg", "ecog", "spikes"])
def test_the_examples_are_within_physics_and_name_what_exists(name):
    design = flows.load_design(EXAMPLES / f"{name}.toml")
    assert seed.beyond_shot_noise(design) is None
    assert Knobs.of(design).names == design.option("vary")


def test_the_tutorial_does_what_it_says(lcn_run, tmp_path):
    printed = "\n".join(follow("manual/05-sizing.md", tmp_path).values())
    assert "breaks the shot-noise limit" in printed
    power = flows.open_run(tmp_path / "runs" / "sized").results["metrics"]["layout"]["power_w"]
    assert power < 0.9 * lcn_run.results["metrics"]["layout"]["power_w"]
