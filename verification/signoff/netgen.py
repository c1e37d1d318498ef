"""Netgen's comparison of two netlists, read strictly.

Netgen exits with 0 and says that circuits match when sizes differ or pins are swapped.
"""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from pdk_cells.common.errors import ToolError
from pdk_cells.parts.netlist import Element, Netlist, safe_names
from pdk_cells.sky130.devices import FETS, METAL_RESISTORS, is_a
from pdk_cells.sky130.model_names import PREFIX
from pdk_cells.sky130.traits import Kind
from verification.common.status import Status
from verification.signoff.result import ToolCheck
from verification.signoff.workspace import ending, run_tool

_COMPLAINT = re.compile(
    r"property errors|mismatch|do not match|failed|no matching|delta=|missing|altered|symmetry",
    re.I,
)
_SIZES = ("w", "l", "m", "area", "perim")


def compare(
    program: str, folder: Path, drawn: Netlist, pins: Mapping[str, str], schematic: Netlist
) -> ToolCheck:
    """Compare the layout's devices, whose `pins` give the net under each pin's label."""
    pins = {name.lower(): net for name, net in pins.items()}
    wanted = {pin.lower(): pin for pin in schematic.pins}
    if missing := sorted(wanted[name] for name in wanted.keys() - pins):
        return ToolCheck(Status.FAIL, f"the layout has no pin {', '.join(missing)}")
    if extra := sorted(pins.keys() - wanted):
        return ToolCheck(Status.FAIL, f"the schematic has no pin {', '.join(extra)}")
    if shorted := sorted(name for name in pins if list(pins.values()).count(pins[name]) > 1):
        return ToolCheck(Status.FAIL, f"the pins {', '.join(shorted)} are shorted")
    if not drawn.elements or not schematic.elements:
        side = "schematic" if drawn.elements else "layout"
        return ToolCheck(Status.FAIL, f"the {side} holds no devices")
    ports = safe_names(wanted)
    for side, netlist, nets in (("layout", drawn, pins), ("schematic", schematic, wanted)):
        text = _spice(netlist, {nets[name]: port for name, port in ports.items()})
        (folder / f"{side}.spice").write_text(text)
    report = folder / "netgen.txt"
    report.unlink(missing_ok=True)
    sides = ("layout.spice top", "schematic.spice top")
    log = run_tool(folder, program, "-batch", "lvs", *sides, "sky130A_setup.tcl", report.name)
    if not report.is_file() or "LVS Done" not in log or re.search(r"errors? reading", log, re.I):
        raise ToolError(f"Netgen did not finish: {ending(log)}")
    return read_report(report.read_text(errors="replace"))


def read_report(report: str) -> ToolCheck:
    """A pass needs a unique match, an equivalent pin table and no complaint of any kind."""
    lines = (" ".join(line.split()) for line in report.splitlines())
    if complaints := list(dict.fromkeys(line for line in lines if _COMPLAINT.search(line))):
        return ToolCheck(Status.FAIL, "Netgen: " + "; ".join(complaints[:8]))
    if "match uniquely" not in report or "Cell pin lists are equivalent" not in report:
        raise ToolError(f"Netgen's report has no verdict: {ending(report)}")
    return ToolCheck(Status.PASS)


def _spice(netlist: Netlist, ports: Mapping[str, str]) -> str:
    """The netlist with the sizes that Netgen compares. Only the ports keep their names."""
    nets = {net: ports.get(net, f"{i}_") for i, net in enumerate(netlist.nets)}
    lines = ["* for Netgen", f".subckt top {' '.join(ports.values())}"]
    # A device of its own on each pin: Netgen ignores pin names, and so guesses wrongly between the
    # halves of a symmetric circuit.
    lines += [f"Xpin_{port} {port} pin_{port}" for port in ports.values()]
    counts: dict[tuple, float] = {}
    for element in netlist.elements:
        sizes = {key: element.params[key] for key in _SIZES if key in element.params}
        if is_a(element.model, Kind.CAPACITOR):  # a plate is the same plate when turned
            sizes["l"], sizes["w"] = sorted((sizes["l"], sizes["w"]))
        count, nodes = sizes.pop("m", 1), element.nodes
        if element.model in FETS:  # Netgen 1.5.133 miscounts unlike widths in parallel, so add them
            count *= sizes.pop("w")
            nodes = (min(nodes[0], nodes[2]), nodes[1], max(nodes[0], nodes[2]), *nodes[3:])
        key = (element.model, tuple((k, round(v, 6)) for k, v in sizes.items()), nodes)
        counts[key] = counts.get(key, 0) + count
    # Netgen finds parallel plates of several sizes unequal even to themselves. So each further size
    # is a model of its own, which it compares with no tolerance.
    plates = Counter[tuple]()
    for i, ((model, fields, nodes), count) in enumerate(sorted(counts.items())):
        total = {"w": count} if model in FETS else {"m": count} if count != 1 else {}
        sizes = dict(fields) | total
        if is_a(model, Kind.CAPACITOR):
            plates[model, nodes] += 1
            if plates[model, nodes] > 1:
                model += f"_size{plates[model, nodes]}"
        element = Element("", model, nodes, sizes).renamed(nets)
        # The shuttle's setup expects metal resistors as SPICE resistors.
        kind = "R" if element.model in METAL_RESISTORS else "X"
        values = " ".join(f"{key}={value:.7g}" for key, value in sizes.items())
        lines.append(f"{kind}{i} {' '.join(element.nodes)} {PREFIX}{element.model} {values}")
    return "\n".join([*lines, ".ends", ""])
