import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from flows.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def neuroamp(capsys, monkeypatch, tmp_path):
    """The command, run in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NEUROAMP_DEBUG", raising=False)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def follower(tmp_path_factory):
    """A design file that names the small topology beside these tests."""
    file = tmp_path_factory.mktemp("design") / "follower.toml"
    file.write_text(f"topology = {json.dumps(str(Path(__file__).with_name('follower.py')))}\n")
    return file


@pytest.fixture(scope="session")
def follower_run(shared_run, follower):
    return shared_run("follower", follower, corners=True, mc=3, ladder=True)
