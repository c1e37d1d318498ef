"""What a run's verdict says nothing of."""

from collections.abc import Iterator

from flows.common.check_messages import NOT_MODELLED, TITLES
from flows.runs.checks import by_name, sweeps_in
from flows.runs.results import Results
from verification.benches.catalogue import BODY_NAMES

_SWEEPS = {
    "corners": "Corners were not run, so other processes, supplies and temperatures may fail.",
    "monte_carlo": "Monte Carlo was not run, so no figure has the devices' mismatch in it.",
}


def unchecked(results: Results) -> Iterator[str]:
    """A sentence for each."""
    checks, view = by_name(results["checks"]), results["views"].get("layout")
    left_out = results.get("left_out") if view else None
    labels = {row["name"]: row["label"] for row in results["datasheet"]}
    for key, check in checks.items():
        if check["status"] == "skipped" and not (key == "benches" and left_out):
            yield f"{TITLES.get(key, key)}: {check.get('message') or 'skipped'}."
    if view:
        yield from (words for key, words in _SWEEPS.items() if key not in checks)
        swept = sweeps_in(checks).values()
        if keys := dict.fromkeys(key for sweep in swept for key in sweep.get("not_judged", ())):
            nominal = "; ".join(labels.get(key, key) for key in keys)
            yield f"These limits were judged at the nominal point only: {nominal}."
        if left_out:
            yield f"These benches were left out: {', '.join(left_out)}."
        if names := [name for name in BODY_NAMES if name not in view["benches"]]:
            yield f"These benches for use on a body were not run: {', '.join(names)}."
    yield "DRC and LVS here are neuroamp's own. A sign-off by Magic and Netgen is no part of a run."
    yield from NOT_MODELLED
