"""Figures against limits: the rows of the datasheet, and the verdicts on sweeps and on a run."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from flows.common.check_messages import complaints
from flows.common.quantities import limit_text, show
from flows.design.spec import Spec
from flows.runs.checks import Bounds, Check, Range, SweepCheck
from flows.runs.results import Row, Verdict
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import hint
from topologies.figures import Limit, figure
from verification.benches.bench import Metric
from verification.common.status import Status, worst
from verification.sweep.results import PointJson, PointResult, yield_of

AREA, SUPPLY_DROP = "area_mm2", "supply_drop_v"
_TRIMMED, _UNTRIMMED = "zin_trimmed_ohm", "zin_untrimmed_ohm"


def check_names(spec: Spec, schematic: PointResult | None, of_steps: Collection[str]) -> None:
    """Refuse a limit on a figure that no bench and no step gives, which could never be judged."""
    if schematic and any(r.error or r.failures for r in schematic.readings.values()):
        return
    known = [*(schematic.metrics if schematic else ()), *of_steps]
    for key in spec.limited:
        # Every sweep finds the figures on safety, whatever benches the design lists.
        comes_later = figure(key).of_the_layout or (
            figure(key).is_safety and key not in spec.limits
        )
        if key not in known and not comes_later:
            cause = "no bench of this design gives that figure"
            raise InputError(f"limit {key}: {cause}; {hint(key, known)}")


def rows(
    spec: Spec, before: Mapping[str, Metric], after: Mapping[str, Metric], *, whole: bool
) -> list[Row]:
    """One row for each figure of the schematic and the layout, the limited ones first.

    Only the layout's are judged. A limit with no figure is an error if the run was `whole`, and is
    skipped if not.
    """
    last = {AREA: after[AREA]} if AREA in after else {}
    known = {key: metric for key, metric in {**before, **after}.items() if key != AREA} | last
    sheet: list[Row] = []
    keys = dict.fromkeys((*spec.limits, *(key for key in spec.paper if key in known), *known))
    for key in _beside_their_cores(list(keys)):
        metric = known.get(key) or Metric(None, figure(key).unit, figure(key).labelled(), "")
        value = after[key].value if key in after else None
        limit, paper = spec.limits.get(key), spec.paper.get(key)
        status = None
        if limit and key in after:
            status = Status.PASS if limit.admits(value) else Status.FAIL
        elif limit:
            status = Status.ERROR if whole else Status.SKIPPED
        sheet.append(
            {
                "name": key,
                "label": metric.label,
                "unit": metric.unit,
                "method": metric.method,
                "limit": _bounds(limit) if limit else None,
                "schematic": before[key].value if key in before else None,
                "layout": value,
                "status": status.value if status else None,
                "paper": _bounds(paper) if paper else None,
                "paper_met": paper.admits(value) if paper and value is not None else None,
            }
        )
    return sheet


def _beside_their_cores(keys: list[str]) -> list[str]:
    """The keys, with a channel's figure and its core's where the first of the two was."""
    bases = {key: (figure(key).base or figure(key)).name for key in keys}
    order = list(dict.fromkeys(bases.values()))
    return sorted(keys, key=lambda key: (order.index(bases[key]), key != bases[key]))


def _bounds(limit: Limit) -> Bounds:
    return {"low": limit.low, "high": limit.high}


def verdict(checks: Mapping[str, Check], sheet: Sequence[Row]) -> Verdict:
    """The status of a run and its reasons. It passes only if every check and every limit does."""
    statuses = [check["status"] for check in checks.values()]
    statuses += [row["status"] for row in sheet if row["status"]]
    messages = [*complaints(checks), *misses(sheet)]
    return {"status": worst(map(Status, statuses)).value, "messages": messages}


def misses(sheet: Sequence[Row]) -> list[str]:
    """A sentence for each limit that is not met."""
    return [
        f"{row['label']} {_found(row)}; the limit is {limit_text(row['limit'], row['unit'])}"
        for row in sheet
        if row["status"] in (Status.FAIL, Status.ERROR)
    ]


def _found(row: Row) -> str:
    return "has no value" if row["layout"] is None else f"is {show(row['layout'], row['unit'])}"


def sweep(
    spec: Spec, results: Sequence[PointResult], *, random: bool, partial: bool = False
) -> SweepCheck:
    """The verdict on corners, which must all pass, or on Monte Carlo runs, most of which must."""
    metrics = {key: metric for result in results for key, metric in result.metrics.items()}
    asked = set() if partial else {key for key in spec.limited if not figure(key).of_the_layout}
    limits = {key: limit for key, limit in spec.limits_away.items() if key in {*metrics, *asked}}
    points = [_point(result, limits, metrics) for result in results]
    ranges: dict[str, Range] = {}
    figures: dict[str, Any] = {result.point.name: result.values for result in results}
    causes = {result.point.name: result.point.departures for result in results}
    for key, metric in metrics.items():
        found = sorted((v[key], name) for name, v in figures.items() if v.get(key) is not None)
        if found:
            values = [value for value, _ in found]
            mean = sum(values) / len(values)
            spread = (sum((v - mean) ** 2 for v in values) / max(len(values) - 1, 1)) ** 0.5
            (least, least_at), (most, most_at) = found[0], found[-1]
            ranges[key] = Range(
                label=metric.label,
                unit=metric.unit,
                mean=mean,
                sd=spread,
                min=least,
                min_at=least_at,
                max=most,
                max_at=most_at,
                min_by=causes[least_at],
                max_by=causes[most_at],
            )
    summary: SweepCheck = {
        "status": worst(Status(point["status"]) for point in points).value,
        "limits": {key: _bounds(limit) for key, limit in limits.items()},
        "ranges": ranges,
        "points": points,
    }
    bad = [point for point in points if point["status"] != Status.PASS]
    if random:
        share = yield_of(results, limits)
        summary["yield"] = share.to_json() | {"required": spec.min_yield}
        if _TRIMMED in limits:
            before = {
                _UNTRIMMED if key == _TRIMMED else key: limit for key, limit in limits.items()
            }
            summary["yield_before_trim"] = yield_of(results, before).to_json()
        # Runs with no answer count against the yield; if they alone decide, so does nothing else.
        enough = share.fraction >= spec.min_yield
        doubt = (share.passed + share.errors) / share.runs >= spec.min_yield
        summary["status"] = "pass" if enough else "error" if doubt else "fail"
    if summary["status"] != Status.PASS and bad:
        first = f"at {bad[0]['point']['name']}: {'; '.join(bad[0]['messages'][:2])}"
        summary["message"] = f"{len(bad)} of {len(points)} points do not pass; {first}"
    if partial and summary["status"] == Status.PASS:
        summary |= {"status": "skipped", "message": "only the chosen benches were run"}
    return summary


def _point(
    result: PointResult, limits: Mapping[str, Limit], metrics: Mapping[str, Metric]
) -> PointJson:
    point, statuses = result.to_json(), [result.status]
    for key, limit in limits.items():
        if key not in result.values:
            statuses.append(Status.ERROR)
            point["messages"].append(f"no bench gave {key} here")
        elif not limit.admits(result.values[key]):
            statuses.append(Status.FAIL)
            unit = metrics[key].unit
            found, wanted = show(result.values[key], unit), limit_text(_bounds(limit), unit)
            if found in {show(bound, unit) for bound in (limit.low, limit.high)}:
                found = f"just past {found}"
            point["messages"].append(f"{key} is {found}, not {wanted}")
    point["status"] = worst(statuses).value
    return point
