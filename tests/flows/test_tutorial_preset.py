import flows
from tests.flows.tutorial import follow


def test_the_tutorial_does_what_it_says(lcn_run, tmp_path):
    printed = "\n".join(follow("manual/02-first-run.md", tmp_path).values())
    assert "lcn: PASS" in printed
    assert flows.open_run(tmp_path / "runs" / "lcn").gds.read_bytes() == lcn_run.gds.read_bytes()
    assert "the limit is ≤ 1 µW" in printed
    assert (
        len(flows.open_run(tmp_path / "runs" / "eeg").results["checks"]["corners"]["points"]) == 2
    )
