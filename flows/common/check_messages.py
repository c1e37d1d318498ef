"""What checks have to say, as lines of text."""

from collections.abc import Mapping
from typing import Any

#: The checks of a run, by their keys in `results.json`.
TITLES = {
    "drc": "DRC",
    "lvs": "LVS",
    "matching": "Matching",
    "pex": "Extraction and guards",
    "benches": "Post-layout benches",
    "currents": "Currents in the wires",
    "corners": "Corners",
    "monte_carlo": "Monte Carlo",
    "ladder": "Variants",
    "array": "Array",
    "channels": "Each channel",
    "spread": "Channel spread",
    "pads": "Pads",
    "leads": "The inputs' leads",
    "esd": "Discharges",
    "chip": "The channels together",
    "precheck": "cf-precheck",
    "wrapper_lvs": "LVS of the wrapper",
    "at_pins": "At the package's pins",
    "bring_up": "Readings to expect",
    "core": "The core alone",
    "run": "Full run",
    "lef": "LEF",
    "fill": "Fill keep-outs",
    "signoff": "Sign-off",
    "in_tile": "Amplifier in the tile",
    "tile_corners": "Sweep in the tile",
    "tile_monte_carlo": "Random chips in the tile",
    "channel": "The channel alone",
    "measurement": "Measurement",
    "slot": "Slot rules",
}
#: What no run and no tapeout judges.
NOT_MODELLED = (
    "Coupling through the substrate, latch-up, ageing and leakage from light are not modelled.",
    "The foundry's fill is not drawn, so its capacitance is not in the figures.",
)


def findings(check: Mapping[str, Any]) -> list[str]:
    """What one check has to say, a line at a time."""
    lines = [check["message"]] if check.get("message") else []
    for key in ("violations", "mismatches", "findings", "messages"):
        lines += map(_line, check.get(key, ()))
    lines += [f"advisory {_line(found)}" for found in check.get("advisories", ())]
    lines += [f"note: {line}" for line in check.get("notes", ())]
    return lines


def _line(item: Any) -> str:
    if not isinstance(item, Mapping):
        return str(item)
    where = " at ({:g}, {:g}) µm".format(*item["bbox_um"]) if item.get("bbox_um") else ""
    return ": ".join(filter(None, (item.get("rule"), item.get("message")))) + where


def complaints(checks: Mapping[str, Mapping[str, Any]], most: int = 5) -> list[str]:
    """The first few findings of each check that did not pass. A shared cause is given once."""
    lines, seen = [], set()
    for name, check in checks.items():
        if check["status"] != "pass":
            found = [line for line in findings(check) or [check["status"]] if line not in seen]
            seen |= set(found) - {check["status"]}
            title = TITLES.get(name, name)
            lines += [f"{title}: {line}" for line in found[:most]]
            lines += [f"{title}: and {len(found) - most} more"] if len(found) > most else []
    return lines
