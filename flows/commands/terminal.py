"""What the commands print."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from flows.common.check_messages import TITLES, findings
from flows.common.quantities import limit_text, show

if TYPE_CHECKING:
    from flows.runs.checks import SweepCheck
    from flows.runs.results import Results

_COLOURS = {"pass": 32, "fail": 31, "error": 33, "skipped": 33}
_MOST_FINDINGS = 50


def note(message: str) -> None:
    """Progress goes to standard error, so that standard output holds only the result."""
    print(message, file=sys.stderr, flush=True)


def stopwatch() -> Callable[[str], None]:
    """A `note` that starts each line with the time so far."""
    start = time.monotonic()
    return lambda message: note(f"{time.monotonic() - start:4.0f} s  {message}")


def finish(
    result: Mapping[str, Any], as_json: bool, lines: Iterable[str], *, skipped: int = 3
) -> NoReturn:
    """Print a result and exit by its status. What is skipped mostly is so for want of a tool."""
    print(json.dumps(result, indent=1) if as_json else "\n".join(lines), flush=True)
    raise SystemExit({"pass": 0, "fail": 1, "error": 3, "skipped": skipped}[result["status"]])


def finish_check(name: str, result: Mapping[str, Any], as_json: bool) -> NoReturn:
    """Print a check's findings and verdict, and exit by it."""
    found = findings(result)
    if len(found) > _MOST_FINDINGS:
        found[_MOST_FINDINGS:] = [f"and {len(found) - _MOST_FINDINGS} more; --json lists all"]
    finish(result, as_json, [*found, f"{name}: {_painted(result['status'])}"])


def _painted(status: str) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR")
    return status.upper() if plain else f"\x1b[1;{_COLOURS[status]}m{status.upper()}\x1b[0m"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text, aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def run_lines(results: "Results", *, every: bool = False) -> list[str]:
    """A run's limited figures, or `every` one, then its sweeps, variants and verdict."""
    from flows.runs.checks import by_name, sweeps_in

    rows = [["", "limit", "schematic", "post-layout", ""]]
    for row in results["datasheet"]:
        if every or row["limit"] or row["paper"] or not results["views"]:
            unit, values = row["unit"], (row["schematic"], row["layout"])
            shown = ["" if value is None else show(value, unit) for value in values]
            rows.append([row["label"], limit_text(row["limit"], unit), *shown, row["status"] or ""])
    lines, checks = ["", *columns(rows), ""], by_name(results["checks"])
    for key, sweep in sweeps_in(checks).items():
        if key != "spread":
            lines += [*_sweep_lines(TITLES[key], sweep, every), ""]
    if "ladder" in results:
        rows = [["Variant, with its lead", "post-layout |Z|", "paper", "pickup", ""]]
        for rung in results["ladder"]:
            found = rung["metrics"]["layout"]
            ohms = (show(z, "Ω") for z in (found.get("zin_ohm"), rung["paper_zin_ohm"]))
            rows.append(
                [rung["name"], *ohms, show(found.get("pickup_vrms"), "Vrms"), rung["status"]]
            )
        lines += [*columns(rows), ""]
    if not results["views"]:
        lines.append("Nothing was simulated, as the design has no benches")
    elif left_out := results.get("left_out"):
        lines.append(f"Benches left out, which tapeout runs: {', '.join(left_out)}")
    notes = results["views"]["schematic"]["messages"] if "schematic" in results["views"] else []
    lines += [f"On the schematic, which is not judged: {line}" for line in notes]
    lines += [audit["message"] for audit in results["checks"]["pex"].get("audits", {}).values()]
    lines.append(", ".join(f"{TITLES.get(key, key)}: {c['status']}" for key, c in checks.items()))
    verdict = f"{results['design']['name']}: {_painted(results['status'])}"
    return [*lines, *(f"  {message}" for message in results["messages"]), verdict]


def _sweep_lines(title: str, sweep: "SweepCheck", every: bool) -> list[str]:
    rows = [[title, "limit", "least", "greatest"]]
    for key, found in sweep["ranges"].items():
        if every or key in sweep["limits"]:
            unit = found["unit"]
            extremes = [
                (found["min"], found.get("min_by", found["min_at"])),
                (found["max"], found.get("max_by", found["max_at"])),
            ]
            ends = [f"{show(value, unit)} ({point})" for value, point in extremes]
            rows.append([found["label"], limit_text(sweep["limits"].get(key), unit), *ends])
    lines = columns(rows)
    if sweep.get("not_judged"):
        lines.append(f"Judged at the nominal point only: {', '.join(sweep['not_judged'])}")
    if (share := sweep.get("yield")) is None:
        passed = sum(point["status"] == "pass" for point in sweep["points"])
        return [*lines, f"{passed} of {len(sweep['points'])} points pass"]
    text = "Yield {passed} of {runs}, or {low:.1%} to {high:.1%} with 95% confidence"
    before = sweep.get("yield_before_trim")
    untrimmed = ["Before trim {passed} of {runs}".format(**before)] if before else []
    return [*lines, text.format(**share), *untrimmed]
