import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest import approx

from pdk_cells.common.errors import InputError
from tests.verification.sim.circuits import fet, ideal
from topologies.conditions import Conditions
from topologies.preset import Limit
from verification.benches.bench import Metric, Reading, bench
from verification.sim import ngspice
from verification.sim.points import Point, corner_points, monte_carlo_points
from verification.sweep.characterise import characterise
from verification.sweep.executors import open_executor
from verification.sweep.results import yield_of

DIODE = ideal("R vdd out 1e5", fet("m", "nfet_01v8", "out out vss vss"))
POWER = Conditions(benches=("power",))
CHIPS = monte_carlo_points(6, seed=1)


@bench
def output_level(tb):
    return Reading({"out_v": Metric(tb.op.voltages["out"], "V", "Output", "operating point")})


def test_corners_cover_process_supply_temperature_and_passives():
    points = corner_points(Conditions())
    assert len(set(points)) == 5 * 3 * 3 + 4 + 4 * 4 * 2
    assert Point(corner="ss_hh", supply=0.9, temperature_c=20) in points
    assert Point(corner="ff_ll", supply=1.1, temperature_c=45) in points
    assert {Point(corner="sf", supply=0.9, temperature_c=45), Point(corner="hl")} <= set(points)
    assert len(corner_points(Conditions(corners=("ss",), temperatures_c=(85,)))) == 3


def test_a_point_with_no_answer_is_an_error_that_counts_against_the_yield():
    results = characterise(DIODE, POWER, [Point(), Point(supply=0.05), Point(supply=1.1)])
    assert [result.status for result in results] == ["pass", "error", "pass"]
    assert "operating point" in results[1].messages[0]
    found = yield_of(results, {"power_w": Limit(high=1.01 * results[0].values["power_w"])})
    assert (found.runs, found.passed, found.errors) == (3, 1, 1)
    wilson = yield_of([results[0]] * 190 + [results[1]] * 10, {})
    assert (wilson.low, wilson.fraction, wilson.high) == approx((0.9104, 0.95, 0.9726), abs=1e-4)
    assert yield_of(results, {"absent": Limit(low=0)}).passed == 0


def test_a_bench_that_fails_once_is_retried():
    def fussy(tb):
        if not tb.cautious:
            raise ngspice.SimulationError("timestep too small")
        return output_level(tb)

    assert characterise(DIODE, benches=[fussy])[0].status == "pass"


def test_a_bench_from_outside_can_be_named_but_no_other_function():
    (result,) = characterise(DIODE, Conditions(benches=(f"{__name__}:output_level",)))
    assert 0.5 < result.values["out_v"] < 1.2
    for name, words in (("os:getcwd", "not a bench"), ("nois", "did you mean noise")):
        with pytest.raises(InputError, match=words):
            characterise(DIODE, benches=[name])


def test_an_interrupted_run_resumes(tmp_path):
    def interrupt(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        characterise(DIODE, POWER, CHIPS, cache=tmp_path, progress=interrupt)
    resumed = characterise(DIODE, POWER, CHIPS, cache=tmp_path)
    assert [result.cached for result in resumed] == [True] * 4 + [False] * 2
    assert resumed == characterise(DIODE, POWER, CHIPS)


def test_the_cache_goes_by_content(tmp_path, monkeypatch):
    def cached(dut=DIODE, conditions=POWER):
        return characterise(dut, conditions, cache=tmp_path)[0].cached

    assert not cached() and cached()
    assert not cached(conditions=POWER.replace(temperature_c=28))
    assert not cached(ideal("R vdd out 1.1e5", DIODE.netlist.elements[1]))
    for entry in tmp_path.glob("*/*"):
        entry.write_text(entry.read_text().replace('"value": ', '"value": 1'))
    assert not cached() and cached()
    monkeypatch.setattr(ngspice, "version", lambda: "ngspice-99")
    assert not cached()


def test_two_runs_share_a_cache(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(characterise, DIODE, POWER, CHIPS, cache=tmp_path) for _ in range(2)]
    again = characterise(DIODE, POWER, CHIPS, cache=tmp_path)
    assert runs[0].result() == runs[1].result() == again
    assert all(result.cached for result in again)


def test_local_processes_give_the_same_results():
    with open_executor(2) as executor:
        parallel = characterise(DIODE, POWER, CHIPS, executor=executor)
    assert parallel == characterise(DIODE, POWER, CHIPS)


def test_a_dask_run_outlives_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    chips = monte_carlo_points(30)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_port=0, **loopback) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
        workers, left = [], []
        try:
            for name in "ab":
                (tmp_path / name).mkdir()
                workers.append(subprocess.Popen(command, cwd=tmp_path / name, env=env))

            def end_a_worker(done, total):
                if done == 5:
                    workers[0].kill()

            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                with open_executor(scheduler=address) as executor:
                    far = characterise(
                        DIODE, POWER, chips, executor=executor, progress=end_a_worker
                    )
                left = client.nthreads()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert len(left) == 1
    assert far == characterise(DIODE, POWER, chips)
