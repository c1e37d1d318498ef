"""The limits that two presets miss. Their runs must fail for these, and for nothing else."""

MISSES = {"capacitive-feedback": {"nef"}, "chopper": {"noise_lfp_vrms"}}


def assert_misses_only(results, wanted):
    rows = {row["name"]: row["status"] for row in results["datasheet"]}
    assert {key for key in rows if rows[key] in ("fail", "error")} == wanted, results["messages"]
    checks = {check["status"] for check in results["checks"].values()}
    assert checks <= {"pass", "skipped"}, results["messages"]
    assert (results["status"] == "fail") == bool(wanted)
