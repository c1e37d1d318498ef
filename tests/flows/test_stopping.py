"""A command that is told to stop, that loses its workers or that fills a disk."""

import errno
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import klayout.db as kdb
import psutil
import pytest

from pdk_cells.common.errors import ToolError
from tests.flows.tutorial import ROOT
from tests.verification.sim.circuits import fet, ideal
from verification.common.disk import writing_in
from verification.sim.points import monte_carlo_points
from verification.sweep.characterise import characterise
from verification.sweep.executors import open_executor

DIODE = ideal("R vdd out 1e5", fet("m", "nfet_01v8", "out out vss vss"))


def fake_ngspice(folder, script):
    """A `PATH` on which ngspice runs a script in place of each deck."""
    fake = folder / "ngspice"
    fake.write_text(
        f'#!/bin/sh\n[ "$1" = -b ] && {{ {script}; }}\nexec {shutil.which("ngspice")} "$@"\n'
    )
    fake.chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def running(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if lives(process)]


@pytest.mark.parametrize(
    ("sent", "options"),
    [
        (signal.SIGTERM, ["--jobs", "2", "--mc", "4", "--seed", "77"]),
        (signal.SIGHUP, ["--jobs", "2", "--set", "load_f=7p"]),
    ],
    ids=["in workers", "in a thread"],
)
def test_no_child_outlives_a_signal_and_nothing_is_lost(
    follower, follower_run, tmp_path, sent, options
):
    folder = shutil.copytree(follower_run.folder, tmp_path / "run")
    before = {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    (scratch := tmp_path / "scratch").mkdir()
    path = fake_ngspice(tmp_path, f"trap '' TERM HUP; sleep 600 & touch {tmp_path}/hung; wait")
    command = [sys.executable, "-c", "from flows.cli import main; main()", "run", follower]
    env = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT), "TMPDIR": str(scratch)}
    run = psutil.Popen(
        [*command, "-o", folder, *options],
        env=env,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(sent, signal.SIG_DFL),  # the tests may run under nohup
    )
    while not (tmp_path / "hung").exists():
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.05)
    children = run.children(recursive=True)
    try:
        run.send_signal(sent)
        said = run.communicate(timeout=300)[1]
        assert "sleep" not in [child.name() for child in running(children)]
        psutil.wait_procs(running(children), timeout=1)  # Python's own tracker ends a moment later
        assert running(children) == []
    finally:
        for child in running([run, *children]):
            child.kill()
    assert run.returncode == 128 + sent
    assert said.endswith("run it again to resume\n") and "Traceback" not in said
    assert {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()} == before
    assert list(scratch.iterdir()) == []


def test_workers_may_end_while_cancelled_tasks_wait():
    """As they do when a long sweep is interrupted."""
    with open_executor(2) as pool:
        futures = [pool.submit(time.sleep, 600) for _ in range(20)]
        assert futures[-2].cancel()
        for worker in multiprocessing.active_children():
            worker.kill()
        assert isinstance(futures[-1].exception(timeout=60), BrokenProcessPool)


def test_a_run_that_loses_its_last_worker_says_so_and_keeps_what_it_has(tmp_path, caplog):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    local |= {"scheduler_port": 0, "processes": False, "local_directory": str(tmp_path)}
    chips, how = monte_carlo_points(40), {"benches": ["power"], "cache": tmp_path / "cache"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:

        def end_the_worker(done, total):
            if done == 6:
                cluster.scale(0)

        with (
            open_executor(scheduler=cluster.scheduler_address, timeout_s=3) as executor,
            pytest.raises(ToolError, match="has no worker left; start one"),
        ):
            characterise(DIODE, points=chips, executor=executor, progress=end_the_worker, **how)
    assert "no worker left; waiting 3 s" in caplog.text
    assert len(list(how["cache"].glob("*/*"))) >= 6


@pytest.mark.parametrize("command", ["run", "gds", "pex"])
def test_a_full_disk_is_named_and_the_last_run_stays(
    neuroamp, follower, follower_run, tmp_path, monkeypatch, command
):
    folder, write = shutil.copytree(follower_run.folder, tmp_path / "full"), Path.write_text

    def write_elsewhere(file, *text, **how):
        return write(Path("/dev/full") if folder in file.resolve().parents else file, *text, **how)

    monkeypatch.setattr(Path, "write_text", write_elsewhere)
    given = (
        (follower_run.gds, "-o", folder / "x.spice")
        if command == "pex"
        else (follower, "-o", folder)
    )
    done = neuroamp(command, *given, "--json")
    assert done.status == 3 and "Traceback" not in done.err
    assert done.json["message"].startswith(str(folder))
    assert "No space left on device" in done.json["message"]
    assert (folder / "results.json").read_bytes() == (
        follower_run.folder / "results.json"
    ).read_bytes()


def test_a_full_disk_under_ngspice_is_no_fault_of_the_circuit(tmp_path, monkeypatch):
    monkeypatch.setenv(
        "PATH", fake_ngspice(tmp_path, "echo 'a.raw: No space left on device'; exit")
    )
    with pytest.raises(OSError, match=f"No space left on device: '{tempfile.gettempdir()}"):
        characterise(DIODE, benches=["power"])


def test_a_file_that_klayout_cannot_finish_is_named(tmp_path):
    layout, limits = kdb.Layout(), resource.getrlimit(resource.RLIMIT_FSIZE)
    shapes = layout.create_cell("top").shapes(layout.layer(1, 0))
    for side in range(2, 5000):
        shapes.insert(kdb.Box(side))
    with pytest.raises(OSError, match=r"a\.gds") as raised, writing_in(tmp_path):
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
        try:
            layout.write(str(tmp_path / "a.gds"))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert raised.value.errno == errno.EFBIG
