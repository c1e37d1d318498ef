"""A fixed neutralising capacitor against the loop, over process, supply and temperature."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.loading import Source, load_design
from flows.pipeline import physical
from flows.runs.checks import by_name
from flows.runs.overwrite import PICTURE_MARK, protect
from flows.runs.run_folder import cache_folder, staged
from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.formats.stamp import BLANK, stamped
from topologies.amplifiers.lcn import FIXED_GAIN, LcnParams
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sweep.characterise import characterise

SCHEMA = 1
#: The fixed capacitor is trimmed until the input capacitance at tt is within this of zero, F.
TRIM_F = 0.15e-15
_MOST_TRIMS = 4
_JSON, _PNG = "neutralisation.json", "neutralisation.png"
_KEYS = ("zin_ohm", "cin_f", "gin_s")
#: Each sweep's field of `Point`, and the label of its axis.
_AXES = {
    "process": ("corner", "Corner"),
    "supply": ("supply", "Supply (share of nominal)"),
    "temperature": ("temperature_c", "Temperature (°C)"),
}


def compare_neutralisation(
    design: Source,
    folder: str | Path,
    *,
    layout: bool = True,
    cache: str | Path | bool = True,
    progress: Callable[[str], None] = lambda message: None,
) -> dict[str, Any]:
    """Write `neutralisation.json` and `neutralisation.png`, and give what the first holds.

    It sets a fixed neutralising capacitor beside the loop, over process, supply and temperature.

    Args:
        design: `lcn`, or a design that is made from it.
        folder: Where the files go.
        layout: Whether both circuits are laid out, checked and extracted, the fixed one anew at
            each trim. If not, their schematics are compared.
        cache: A folder of earlier results, or whether to use the usual one.
        progress: Called with a line of text at each stage.
    """
    design, store = load_design(design), cache_folder(cache)
    if not isinstance(design.params, LcnParams):
        raise InputError(f"{design.name} has no neutralisation loop; give lcn or a design from it")

    def view(**changes: Any) -> Dut:
        progress(", ".join(f"{name} = {value}" for name, value in changes.items()))
        variant = design.with_params(design.params.replace(**changes))
        return _extracted(variant, store) if layout else Dut.of(circuit_of(variant))

    def read(dut: Dut, points: Sequence[Point]) -> list[dict[str, Any]]:
        found = characterise(dut, design.conditions, points, benches=["impedance"], cache=store)
        for point, result in zip(points, found, strict=True):
            if any(result.values.get(key) is None for key in _KEYS):
                raise ToolError(f"no impedance at {point.name}: {'; '.join(result.messages)}")
        return [{key: result.values[key] for key in _KEYS} for result in found]

    _protect(Path(folder))
    with staged(Path(folder)) as stage:
        farads = design.params.fixed_f
        for _ in range(_MOST_TRIMS):
            fixed = view(neutralisation="fixed", fixed_f=farads)
            left = read(fixed, [NOMINAL])[0]["cin_f"]
            if abs(left) <= TRIM_F:
                break
            farads = float(f"{farads + left / (FIXED_GAIN - 1):.4g}")
        else:
            raise ToolError(f"{_MOST_TRIMS} trims of fixed_f still leave {left * 1e15:.2f} fF")
        duts = {"fixed": fixed, "loop": view(neutralisation="loop")}
        results: dict[str, Any] = {"schema": SCHEMA, "view": "layout" if layout else "schematic"}
        results |= {"fixed_f": farads, "zin_hz": design.conditions.zin_hz}
        for name, values in _sweeps(design).items():
            progress(f"Sweeping {name}")
            points = [Point(**{_AXES[name][0]: value}) for value in values]
            results[name] = {"at": values} | {kind: read(dut, points) for kind, dut in duts.items()}
        text = stamped(f"{json.dumps({'stamp': BLANK} | results, indent=1)}\n".encode())
        (stage / _JSON).write_bytes(text)
        _plot(results).savefig(stage / _PNG, dpi=100, metadata=PICTURE_MARK)
    return json.loads(text)


def _protect(folder: Path) -> None:
    """Refuse to write over a user's files. Release 0.1.0 left no stamp on its own."""
    earlier = f'{{\n "schema": {SCHEMA},\n "view": '.encode()
    if not ((folder / _JSON).is_file() and (folder / _JSON).read_bytes().startswith(earlier)):
        protect(folder, (_JSON, _PNG))


def _sweeps(design: Design) -> dict[str, list[Any]]:
    """The design's corners, and five steps across its supplies and across its temperatures."""

    def steps(values: Sequence[float]) -> list[float]:
        low, high = min(values), max(values)
        return sorted({round(low + (high - low) * step / 4, 6) for step in range(5)})

    given = design.conditions
    return {
        "process": list(given.corners),
        "supply": steps(given.supplies),
        "temperature": steps(given.temperatures_c),
    }


def _extracted(design: Design, cache: Path | None) -> Dut:
    circuit = circuit_of(design)
    with TemporaryDirectory() as scratch:
        gds = physical.draw(circuit, Path(scratch, "layout.gds"), cache)
        spice = physical.write_schematic(circuit, gds.with_suffix(".spice"))
        checks = physical.check(gds, spice, circuit.name, cache)
        checks["pex"], netlist = physical.extract(
            gds, circuit, design.preset.field_nets, cache=cache
        )
    if failed := [name for name, check in by_name(checks).items() if check["status"] != "pass"]:
        raise ToolError(
            f"the layout with neutralisation = {design.params.neutralisation} does not pass "
            f"{', '.join(failed)}; neuroamp run gives the details"
        )
    return Dut.of(circuit, netlist)


def _plot(results: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    rows = figure.subplots(2, 3, sharex="col", sharey="row", width_ratios=(3, 2, 2))
    names = {"fixed": f"fixed, trimmed to {results['fixed_f'] * 1e15:.1f} fF", "loop": "loop"}
    for (sweep, (_, label)), upper, lower in zip(_AXES.items(), *rows, strict=True):
        found, line = results[sweep], "" if sweep == "process" else "-"
        for (kind, name), mark in zip(names.items(), ("C1s", "C0o"), strict=True):
            upper.plot(found["at"], [r["cin_f"] * 1e15 for r in found[kind]], mark + line)
            gigohms = [r["zin_ohm"] / 1e9 for r in found[kind]]
            lower.plot(found["at"], gigohms, mark + line, label=name)
        upper.axhline(0, color="#555", linewidth=0.8)
        upper.set_title(sweep.capitalize())
        lower.set_xlabel(label)
    for axes in rows.flat:
        axes.grid(color="#e4e4e4")
    rows[0, 0].set_ylabel("Input capacitance (fF)\nbelow 0: over-neutralised")
    rows[1, 0].set(ylabel=f"|Z| at {results['zin_hz']:g} Hz (GΩ)", ylim=(0, None))
    rows[1, 2].legend(loc="lower right")
    return figure
