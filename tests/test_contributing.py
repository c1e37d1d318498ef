import re
import shutil

import flows
from tests.flows.tutorial import ROOT, follow
from tests.test_structure import MAY_IMPORT


def test_a_new_amplifier_is_one_file_and_one_line(tmp_path, monkeypatch):
    for package in MAY_IMPORT:
        shutil.copytree(ROOT / package, tmp_path / package)
    page = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    listed, file, line = re.search(r"into `(\w+)` in `(\S+)`:\s+```text\n(.*\n)```", page).groups()
    text = (tmp_path / file).read_text()
    (tmp_path / file).write_text(text.replace(f"{listed} = (\n", f"{listed} = (\n{line}"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    follow("../CONTRIBUTING.md", tmp_path)
    run = flows.open_run(tmp_path / "runs" / "source-follower")
    assert run.status == "pass" and run.results["metrics"]["layout"]["zin_ohm"] > 1e9
