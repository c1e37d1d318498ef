"""What a tapeout says of how much it judged: the line of its verdict, and `checked.md`."""

from collections.abc import Iterator, Mapping
from typing import Any

from flows.common.check_messages import NOT_MODELLED, TITLES
from flows.packaging.job import Job
from flows.packaging.pages import render
from flows.packaging.scope import usual_points
from flows.pipeline.plan import SWEEPS

_NOUNS = {"corners": "corner points", "monte_carlo": "Monte Carlo runs"}


def points_in(checks: Mapping[str, Any]) -> dict[str, int]:
    """How many points of each sweep were simulated."""
    found = dict(_flat(checks))
    return {
        sweep: max((c.get("count", 0) for path, c in found.items() if path[-1] == sweep), default=0)
        for sweep in SWEEPS
    }


def extent(result: Mapping[str, Any]) -> str:
    """A tapeout's counts of points and its waivers, in words."""
    counts = []
    for sweep, usual in usual_points().items():
        count = result["points"][sweep]
        share = f"{count} of {usual}" if count < usual else count
        counts.append(f"{share} {_NOUNS[sweep]}")
    return f"{', '.join(counts)}; waived: {', '.join(result['waived']) or 'nothing'}"


def write(job: Job, result: Mapping[str, Any]) -> None:
    """The page of what was checked, and of what was not."""
    rows = [
        (": ".join(TITLES.get(key, key) for key in path), check["status"], check.get("message", ""))
        for path, check in _flat(result["checks"])
    ]
    page = {"rows": rows, "extent": extent(result), "not_modelled": NOT_MODELLED}
    render("checked.md", job.folder / "docs/checked.md", **page, **result)


def _flat(checks: Mapping[str, Any], *lead: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, check in checks.items():
        if inner := check.get("checks"):
            yield from _flat(inner, *lead, key)
        else:
            yield (*lead, key), check
