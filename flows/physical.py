"""The steps from a circuit to a checked and extracted GDS."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pdk_cells
import verification
from pdk_cells.errors import InputError, ToolError
from pdk_cells.netlist import Element, Netlist
from topologies.circuit import Circuit
from verification.sim.cache import Cache, digest, write_atomically


def draw(circuit: Circuit, folder: Path) -> tuple[Path, Path]:
    """Write `NAME.gds` and the schematic `NAME.spice`."""
    from layouts import lay_out

    gds = lay_out(circuit).write_gds(folder / f"{circuit.name}.gds")
    return gds, write_netlist(circuit.netlist(), folder / f"{circuit.name}.spice", "schematic")


def write_netlist(netlist: Netlist, path: Path, view: str) -> Path:
    """Write a subcircuit to a file of its own."""
    write_atomically(path, f"* {netlist.name}: {view}\n{netlist.spice()}")
    return path


def area_mm2(gds: Path, top: str) -> float:
    """The area of the box around everything in the GDS."""
    from verification.gds import read_layout

    _layout, cell = read_layout(gds, top)
    return round(cell.dbbox().area() * 1e-6, 9)


def check(gds: Path, spice: Path, top: str) -> dict[str, dict[str, Any]]:
    """DRC, and LVS against the schematic as it was written."""
    from verification.drc import run_drc
    from verification.lvs import run_lvs

    return {
        "drc": _attempt(lambda: run_drc(gds, top).to_json()),
        "lvs": _attempt(lambda: run_lvs(gds, spice, top).to_json()),
    }


def _attempt(step: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    try:
        return step()
    except (ToolError, InputError) as error:
        return {"status": "error", "message": str(error)}


def extract(
    gds: Path, circuit: Circuit, field: tuple[str, ...], resistance: bool, cache: Path | None
) -> tuple[dict[str, Any], Netlist | None]:
    """Extraction's result and netlist, with the guarded nets and `field` solved in 3D."""
    from verification.pex import run_pex

    guards = {guard.net: guard.by for guard in circuit.guards.values()}
    field = tuple(dict.fromkeys((*guards, *field)))

    def solve() -> dict[str, Any]:
        result = run_pex(gds, circuit.name, field=field, guards=guards, resistance=resistance)
        return result.to_json() | {"netlist": asdict(result.netlist)}

    content = hashlib.sha256(gds.read_bytes()).hexdigest()
    key = digest("pex", content, field, guards, resistance, version("klayout"), _code())
    found = Cache(cache).get(key) if cache else None
    if found is None:
        found = _attempt(solve)
        if cache and "netlist" in found:
            Cache(cache).put(key, found)
    if (data := found.pop("netlist", None)) is None:
        return found, None
    elements = (Element(**{**e, "nodes": tuple(e["nodes"])}) for e in data["elements"])
    return found, Netlist(data["name"], tuple(data["pins"]), tuple(elements))


def _code() -> str:
    folders = [Path(package.__file__ or "").parent for package in (verification, pdk_cells)]
    files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def wiring(circuit: Circuit, pex: dict[str, Any]) -> dict[str, Any]:
    """Where each guarded net's capacitance ends, and how well mirrored nets balance."""
    farads: dict[str, dict[str, float]] = pex.get("capacitance_f", {})
    guards, pairs = [], []
    for guard in circuit.guards.values():
        if total := sum((own := farads.get(guard.net, {})).values()):
            leaks = sorted(own.items(), key=lambda item: -item[1])
            guards.append(
                {
                    **asdict(guard),
                    "total_f": total,
                    "share_on_guard": own.get(guard.by, 0) / total,
                    "leaks_f": {net: value for net, value in leaks if net != guard.by and value},
                }
            )
    for nets in circuit.mirrored_nets:
        if nets[0] != nets[1] and all(net in farads for net in nets):
            left, right = (sum(farads[net].values()) for net in nets)
            pairs.append(
                {"nets": list(nets), "total_f": [left, right], "imbalance_f": left - right}
            )
    return {"guards": guards, "symmetry": pairs}
