"""Runs that are killed, hang or meet each other. Each is a process, forked to start quickly."""

import itertools
import multiprocessing
import os
import shutil
import signal
from pathlib import Path

import pytest

import flows
from flows.runs.run_folder import files_in, staged
from pdk_cells.common.errors import InputError


def forked(work):
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    return process


def ended(process):
    process.join()
    return process.exitcode


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_in(folder) if name[0] != "."}


def test_a_run_killed_at_every_step_leaves_the_last_one_whole_and_resumes(
    follower, follower_run, tmp_path
):
    folder = shutil.copytree(follower_run.folder, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    before, log = contents(folder), tmp_path / "log"
    design = flows.load_design(follower, ["input.w=5"])

    def run(last):
        from verification.sweep import simulator

        def logged(module, name):
            work = getattr(module, name)

            def call(*arguments, **options):
                with log.open("a") as file:
                    print(name, file=file)
                return work(*arguments, **options)

            setattr(module, name, call)

        import layouts
        from verification import drc, lvs
        from verification.pex import request

        steps = {"lay_out": layouts, "run_drc": drc, "run_lvs": lvs, "run_pex": request}
        for name, module in (steps | {"perform": simulator}).items():
            logged(module, name)
        count = itertools.count()

        def progress(message):
            if not message.startswith(" ") and next(count) == last:
                die()

        flows.run(design, folder, corners=True, cache=tmp_path / "cache", progress=progress)

    for last in itertools.count():
        if (status := ended(forked(lambda last=last: run(last)))) == 0:
            break
        assert status == -signal.SIGKILL
        assert contents(folder) == before
    assert last == 8
    once = ["perform", "lay_out", "run_drc", "run_lvs", "run_pex", "perform"]
    once += ["run_pex"] * 2 + ["perform"] * 4  # the wiring corners, and the points
    assert log.read_text().split() == once
    saved = flows.open_run(folder)
    assert (saved.status, saved.results["design"]["parameters"]["input"]["w"]) == ("pass", 5)
    assert files_in(folder) == sorted([*saved.results["files"], "notes.txt"])


@pytest.mark.parametrize("moves", [0, 1, 5, -2, -1])
def test_a_run_killed_as_it_moves_its_files_in_is_completed(follower_run, tmp_path, moves):
    folder = shutil.copytree(follower_run.folder, tmp_path / "run")
    (folder / "follower.gds").write_bytes(b"an earlier layout")
    new = contents(follower_run.folder)

    def publish():
        with staged(folder) as stage:
            shutil.copytree(follower_run.folder, stage, dirs_exist_ok=True)
            move, count = Path.replace, itertools.count()
            Path.replace = lambda *a: die() if next(count) == moves % len(new) else move(*a)

    assert ended(forked(publish)) == -signal.SIGKILL
    assert not (folder / "results.json").exists()  # no verdict beside a mix of two runs
    assert flows.open_run(folder).status == "pass"
    assert contents(folder) == new


def test_two_runs_share_a_cache(follower, follower_run, tmp_path):
    def run(name):
        return forked(
            lambda: flows.run(follower, tmp_path / name, cache=tmp_path / "c", report=False)
        )

    assert [ended(process) for process in [run("a"), run("b")]] == [0, 0]
    for name in "ab":
        assert flows.open_run(tmp_path / name).results["metrics"] == follower_run.results["metrics"]


def test_two_runs_do_not_share_a_folder(follower, tmp_path):
    with staged(tmp_path), pytest.raises(InputError, match="another run is writing"):
        flows.run(follower, tmp_path)


def test_a_hung_ngspice_is_timed_out_and_is_an_error(follower, follower_run, tmp_path, monkeypatch):
    fake = tmp_path / "ngspice"
    real = shutil.which("ngspice")
    fake.write_text(f'#!/bin/sh\n[ "$1" = -b ] && exec sleep 600\nexec {real} "$@"\n')
    fake.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    settings = ["conditions.timeout_s=0.2", "conditions.load_f=3p", "conditions.benches=power,gain"]
    results = flows.run(flows.load_design(follower, settings), tmp_path / "run", report=False)
    assert results["status"] == results["checks"]["benches"]["status"] == "error"
    assert "0.2 s" in results["messages"][0]
