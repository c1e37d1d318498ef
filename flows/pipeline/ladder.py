"""A preset's variants side by side, each with the lead that a real input has."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from flows.design import Design
from flows.pipeline.steps import Steps
from flows.runs.results import Check, Variant
from verification.common.status import Status, worst

_BENCHES = ("power", "gain", "impedance", "stability", "pickup")


def rung_of(design: Design, name: str) -> Design:
    """One variant: a single amplifier with leads in place of any pads, and with no limits."""
    return replace(
        design,
        params=design.params.replace(**design.ladder[name]),
        conditions=design.conditions.replace(benches=_BENCHES),
        limits={},
        corner_limits={},
        channels=1,
        pads=False,
        esd=False,
        leads=True,
    )


def variant(steps: Steps, design: Design, name: str, stage: Path) -> Variant:
    """One rung, laid out, checked and extracted in its own right."""
    steps.progress(f"Variant {name}")
    folder = stage / "ladder" / re.sub(r"\W", "_", name)
    folder.mkdir(parents=True, exist_ok=True)
    quiet = replace(steps, benches=None, progress=lambda line: steps.progress(f"  {line}"))
    results, _ = quiet.build(rung_of(design, name), folder, {})
    return {
        "name": name,
        "parameters": dict(design.ladder[name]),
        "paper_zin_ohm": design.paper_ladder.get(name),
        "checks": {key: {"status": check["status"]} for key, check in results["checks"].items()},
        "status": results["status"],
        "messages": results["messages"],
        "area_mm2": results["area_mm2"],
        "metrics": results["metrics"],
    }


def check_of(rungs: Sequence[Variant]) -> Check:
    """Whether every rung is sound."""
    return {
        "status": worst(Status(rung["status"]) for rung in rungs).value,
        "messages": [f"{rung['name']}: {line}" for rung in rungs for line in rung["messages"][:2]],
    }
