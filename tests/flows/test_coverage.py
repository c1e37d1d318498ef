"""What a run's sweeps judge, and what it says that it left out."""

import pytest

import flows
from flows.pipeline.coverage import swept_benches
from flows.pipeline.plan import Means, Plan
from flows.pipeline.run import Alike, Run
from flows.pipeline.steps.core import BUILD_CORE
from tests.topologies.channels import CHANNELS
from verification.benches.bench import STATIC
from verification.benches.catalogue import applicable, gives, name_of, resolve, selected
from verification.sim.points import NOMINAL
from verification.sweep.results import PointResult

QUICK = ["--jobs", 1, "--no-report"]


def swept(check):
    return set(check["points"][0]["benches"])


def test_a_run_names_the_benches_that_it_left_out(follower, follower_run, neuroamp):
    left_out = follower_run.results["left_out"]
    assert {"stability", "startup"} <= set(left_out) and "gain" not in left_out
    names = ", ".join(left_out)
    assert names in (follower_run.folder / "report.html").read_text("utf-8")
    assert names in neuroamp("run", follower, *QUICK).out


def test_a_full_run_leaves_nothing_out(lcn_run):
    assert lcn_run.results["left_out"] == []


@pytest.mark.parametrize("form", [[], ["standalone=true"]])
@pytest.mark.parametrize("name", CHANNELS)
def test_a_presets_own_benches_are_those_that_apply(name, form):
    design = flows.load_design(name, form)
    circuit = flows.circuit_of(design)
    benches = applicable(circuit)
    assert set(benches) == set(selected(design.conditions, circuit))
    assert tuple(bench.name for bench in resolve(benches, circuit)) == benches
    limited = (key for key in design.limits if not key.startswith(("core_", "area_")))
    assert all(gives(benches, key, circuit) for key in limited)


@pytest.mark.parametrize(
    ("name", "safety"),
    [("lcn", {"stability", "ratings"}), ("chopper", {"steady_state", "response"})],
)
def test_no_list_takes_stability_and_ratings_out_of_a_sweep(name, safety):
    design = flows.load_design(name, ["conditions.sweep_benches=[]"])
    benches = swept_benches(design.spec, flows.circuit_of(design), PointResult(NOMINAL, {}))
    assert set(map(name_of, benches)) == safety


def test_a_rating_that_only_a_corner_breaks_fails_whatever_the_list(follower, tmp_path):
    settings = ["conditions.sweep_benches=[]", "conditions.supplies=2", "conditions.wirings=[]"]
    settings += ["conditions.output_tolerance=1", "limits.gain_db={}", "limits.power_w={}"]
    design = flows.load_design(follower, settings)
    checks = flows.run(design, tmp_path, corners=True, report=False)["checks"]
    assert (checks["benches"]["status"], checks["corners"]["status"]) == ("pass", "fail"), checks[
        "corners"
    ]["message"]
    assert "rating" in checks["corners"]["message"]


def test_a_users_limit_holds_in_monte_carlo_beside_other_corner_limits(
    follower, follower_run, neuroamp
):
    points = follower_run.results["checks"]["monte_carlo"]["points"]
    nominal = follower_run.results["metrics"]["layout"]["gain_db"]
    gains = [point["metrics"]["gain_db"] for point in points]
    worst = max(gains, key=lambda gain: abs(gain - nominal))
    limit = f"limits.gain_db.{'low' if worst < nominal else 'high'}={(worst + nominal) / 2}"
    command = ["run", follower, *QUICK, "--mc", 3, "--json", "--set", limit]
    done = neuroamp(*command, "--set", "corner_limits.power_w.high=9u")
    assert done.status == 1 and done.json["checks"]["monte_carlo"]["yield"]["passed"] < 3
    assert neuroamp(*command, "--set", "corner_limits.gain_db={low=-1,high=1}").status == 0


def test_a_limit_that_the_user_sets_on_a_preset_decides_the_yield(lcn_run, neuroamp):
    most = 1.001 * lcn_run.results["metrics"]["layout"]["power_w"]
    limit = f"limits.power_w.high={most}"
    done = neuroamp("run", "lcn", *QUICK, "--mc", 10, "--set", limit, "--json")
    check = done.json["checks"]["monte_carlo"]
    within = sum(point["metrics"]["power_w"] <= most for point in check["points"])
    assert done.status == 1 and check["yield"]["passed"] <= within < 10


def test_a_limit_brings_its_bench_into_the_sweep(follower, follower_run, tmp_path):
    design = flows.load_design(follower, ["conditions.benches=power,gain,step,load"])
    design = flows.load_design(design, ["limits.settling_s.high=1m"])
    check = flows.run(design, tmp_path, mc=1, report=False)["checks"]["monte_carlo"]
    assert swept(check) == {"power", "gain", "step", "stability", "ratings"}
    assert "settling_s" in check["limits"] and check["not_judged"] == []


def test_a_limit_that_only_the_nominal_point_can_judge_is_named(follower, follower_run, neuroamp):
    command = ["run", follower, *QUICK, "--mc", 1, "--set", "limits.supply_drop_v.high=1m"]
    done = neuroamp(*command)
    assert done.status == 0 and "Judged at the nominal point only: supply_drop_v" in done.out
    done = neuroamp(*command, "--set", "corner_limits.supply_drop_v.high=1p")
    assert done.status == 1 and "outside its corner limit" in done.out


def test_each_figure_is_known_by_its_bench(lcn_run):
    for name, reading in flows.simulate("lcn").readings.items():
        assert [key for key in reading.metrics if not gives([name], key, STATIC)] == []
    assert not gives(["gain"], "thd_db", STATIC)


def test_a_users_limit_on_a_channels_core_holds_in_its_sweeps(session_cache, tmp_path):
    for watts, status in (("1m", "pass"), ("1n", "fail")):
        design = flows.load_design("lcn", ["standalone=true", f"limits.core_power_w.high={watts}"])
        c = flows.circuit_of(design)
        run = Run(design, design.spec, c, c, (), tmp_path, Plan(mc=1), Means(session_cache))
        run.channels = [(Alike(None), PointResult(NOMINAL, {}))]
        BUILD_CORE.work(run)
        assert run.checks["core"]["status"] == status
    assert "Monte Carlo" in run.checks["core"]["messages"][0]
