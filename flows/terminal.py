"""What the commands print."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

from flows.datasheet import limit_text
from flows.quantities import show

EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "skipped": 3}


def note(message: str) -> None:
    """Progress goes to standard error, so that standard output holds only the result."""
    print(message, file=sys.stderr, flush=True)


def finish(result: Mapping[str, Any], as_json: bool, lines: Iterable[str]) -> NoReturn:
    """Print a result and exit by its status."""
    print(json.dumps(result, indent=1) if as_json else "\n".join(lines))
    raise SystemExit(EXIT_STATUS[result["status"]])


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text, aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def run_lines(results: Mapping[str, Any]) -> list[str]:
    """A run's limited figures, variants and verdict."""
    rows = [["", "limit", "schematic", "post-layout", ""]]
    for row in results["datasheet"]:
        if row["limit"] or row["paper"]:
            values = [
                "" if row[v] is None else show(row[v], row["unit"]) for v in ("schematic", "layout")
            ]
            rows.append(
                [row["label"], limit_text(row["limit"], row["unit"]), *values, row["status"] or ""]
            )
    lines = ["", *columns(rows), ""]
    if "ladder" in results:
        rows = [["variant", "post-layout |Z|", "paper", ""]]
        for rung in results["ladder"]:
            ohms = (rung["metrics"]["layout"].get("zin_ohm"), rung["paper_zin_ohm"])
            rows.append([rung["name"], *(show(z, "Ω") for z in ohms), rung["status"]])
        lines += [*columns(rows), ""]
    lines.append(", ".join(f"{name}: {c['status']}" for name, c in results["checks"].items()))
    return [
        *lines,
        *results["messages"],
        f"{results['design']['name']}: {results['status'].upper()}",
    ]
