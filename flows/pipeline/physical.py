"""The steps from a circuit to a checked and extracted GDS, each cached by what it depends on."""

import base64
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from flows.runs.checks import (
    Check,
    CurrentsCheck,
    EsdCheck,
    LvsCheck,
    PexCheck,
    RunChecks,
    of_faults,
)
from flows.runs.overwrite import sha256
from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.formats.stamp import BLANK, stamped
from pdk_cells.parts.netlist import Element, Netlist, plain_name
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit, Match, Role
from verification.gds.reading import read_layout
from verification.sim.cache import Cache, digest, write_atomically
from verification.sim.provenance import library_versions
from verification.sim.sources import source_digest
from verification.sim.stock import ADVICE, stock_spice

if TYPE_CHECKING:
    from verification.pex.request import Request

_Json = TypeVar("_Json", bound=Mapping[str, Any])


def _cached(step: Callable[..., _Json], inputs: Sequence[Any], cache: Path | None) -> _Json:
    """`step(*inputs)`, worked out only if it has not been before. An error is never kept.

    The key is made of the arguments that the step is called with, files by their content, and of
    the code and libraries that this module reaches. So no input of a plain function is missed.
    """
    known = [sha256(given) if isinstance(given, Path) else repr(given) for given in inputs]
    key = digest(step.__name__, source_digest(__name__), library_versions(), known)
    if cache and (kept := Cache(cache).get(key)) is not None:
        return cast(_Json, kept)
    found = step(*inputs)
    if cache and found.get("status") != "error":
        Cache(cache).put(key, found)
    return found


def _checked(
    step: Callable[..., Mapping[str, Any]], inputs: Sequence[Any], cache: Path | None
) -> Any:
    """Likewise, for a step whose failure to run is a result like any other."""
    try:
        return _cached(step, inputs, cache)
    except (ToolError, InputError) as error:
        return {"status": "error", "message": str(error)}


def draw(circuit: Circuit, gds: Path, cache: Path | None = None) -> Path:
    """Place and route the circuit into a file."""

    def write(path: Path) -> Path:
        from layouts import lay_out

        return lay_out(circuit).write_gds(path)

    return drawn(repr(circuit), gds, cache, write)


def drawn(subject: str, gds: Path, cache: Path | None, write: Callable[[Path], Path]) -> Path:
    """Have `write` draw a GDS, unless that of the same `subject` is in the cache."""

    def layout(*_: str) -> dict[str, str]:
        return {"gds": base64.b64encode(zlib.compress(write(gds).read_bytes(), 1)).decode()}

    packed = _cached(layout, [subject, source_digest(write.__module__)], cache)["gds"]
    gds.write_bytes(zlib.decompress(base64.b64decode(packed)))
    return gds


def write_schematic(circuit: Circuit, path: Path) -> Path:
    """Write a circuit's schematic, with its hierarchy, to a file of its own."""
    return write_spice(circuit.name, circuit.spice(), path, "schematic")


def write_netlist(netlist: Netlist, path: Path, view: str) -> Path:
    """Write a subcircuit to a file of its own. The view `extracted` is for the stock library."""
    text = stock_spice(netlist) if view == "extracted" else netlist.spice()
    return write_spice(netlist.name, text, path, view)


def write_spice(name: str, text: str, path: Path, view: str) -> Path:
    """Write subcircuits under the heading and the stamp by which the flow knows its own files."""
    advice = ADVICE if view == "extracted" else ""
    whole = f"{heading(name, view)}\n* {BLANK}\n{advice}{text}"
    write_atomically(path, stamped(whole.encode()).decode())
    return path


def heading(name: str, view: str) -> str:
    """The first line of a netlist that the flow has written."""
    return f"* {plain_name(name)}: {view}"


def area_mm2(gds: Path, top: str) -> float:
    """The area of the box around everything in the GDS."""
    _layout, cell = read_layout(gds, top)
    return round(cell.dbbox().area() * 1e-6, 9)


def check(gds: Path, spice: Path, top: str, cache: Path | None = None) -> RunChecks:
    """DRC, and LVS against the schematic as it was written."""
    return {"drc": _checked(_drc, (gds, top), cache), "lvs": check_lvs(gds, spice, top, cache)}


def check_lvs(gds: Path, spice: Path, top: str, cache: Path | None = None) -> LvsCheck:
    """LVS alone."""
    return _checked(_lvs, (gds, spice, top), cache)


def _drc(gds: Path, top: str) -> Mapping[str, Any]:
    from verification.drc import run_drc

    return run_drc(gds, top).to_json()


def _lvs(gds: Path, spice: Path, top: str) -> Mapping[str, Any]:
    from verification.lvs import run_lvs

    return run_lvs(gds, spice, top).to_json()


def extract(
    gds: Path,
    circuit: Circuit,
    field: Sequence[str] = (),
    resistance: bool | None = None,
    cache: Path | None = None,
    wiring: Wiring = "typical",
) -> tuple[PexCheck, Netlist | None]:
    """Extraction's result and netlist. `Request.of` says what `field` and `resistance` mean."""
    from verification.pex.request import Request

    pairs = [pair for pair in dict.fromkeys(circuit.all_mirrored_nets) if pair[0] != pair[1]]
    result = _checked(
        _pex, (gds, Request.of(gds, circuit, field, resistance), pairs, wiring), cache
    )
    if (data := result.pop("netlist", None)) is None:
        return result, None
    elements = (
        Element(**e | {"nodes": tuple(e["nodes"]), "at": e["at"] and tuple(e["at"])})
        for e in data["elements"]
    )
    return result, Netlist(data["name"], tuple(data["pins"]), tuple(elements))


def _pex(
    gds: Path, request: "Request", pairs: Sequence[tuple[str, str]], wiring: Wiring
) -> Mapping[str, Any]:
    found = request.run(gds, wiring)
    balance = [
        {"nets": list(pair), **asdict(found.imbalance(*pair, pairs))}
        for pair in pairs
        if all(net in found.capacitance_f for net in pair)
    ]
    more = {"resistance": request.resistance, "symmetry": balance, "netlist": asdict(found.netlist)}
    return found.to_json() | more


def extracted(
    gds: Path,
    circuit: Circuit,
    field: Sequence[str],
    resistance: bool | None,
    cache: Path | None,
    wiring: Wiring,
) -> tuple[PexCheck, Netlist]:
    """The same, of a layout that has been extracted with typical wiring before."""
    result, netlist = extract(gds, circuit, field, resistance, cache, wiring)
    if netlist is None:
        raise ToolError(f"extraction with {wiring} wiring: {result.get('message')}")
    return result, netlist


def check_matching(gds: Path, circuit: Circuit, cache: Path | None = None) -> Check:
    """Whether each group that a circuit matches is drawn so."""
    flat = circuit.flattened()
    inputs = gds, circuit.netlist(), sorted(flat.parts), flat.true_matches, flat.adjacent_pairs
    return _checked(_matching, inputs, cache)


def _matching(
    gds: Path,
    schematic: Netlist,
    parts: Sequence[str],
    groups: Sequence[Match],
    pairs: Sequence[tuple[str, str]],
) -> Mapping[str, Any]:
    from verification.matching.check import faults_of_matching

    return of_faults(faults_of_matching(gds, schematic, {*parts}, groups, pairs))


def check_esd(gds: Path, chip: Circuit, cache: Path | None = None) -> EsdCheck:
    """Whether every gate oxide stands a human-body discharge on each pin."""
    (supply,), (ground,) = (chip.pins_of(role) for role in (Role.SUPPLY, Role.GROUND))
    return _checked(_esd, (gds, chip.name, supply.name, ground.name), cache)


def _esd(gds: Path, top: str, supply: str, ground: str) -> Mapping[str, Any]:
    from verification.chip.esd import discharges, verdict

    return verdict(discharges(gds, top, supply, ground))


def check_currents(
    gds: Path, top: str, amperes: Mapping[str, Sequence[float]], cache: Path | None = None
) -> CurrentsCheck:
    """Whether each wire and via can carry its share of the devices' currents."""
    return _checked(_currents, (gds, top, amperes), cache)


def _currents(gds: Path, top: str, amperes: Mapping[str, Sequence[float]]) -> Mapping[str, Any]:
    from verification.pex.currents import overloads

    found = overloads(gds, amperes, top)
    return {
        "status": "fail" if found else "pass",
        "messages": [overload.message for overload in found],
        "overloads": [asdict(overload) for overload in found],
    }
