"""Extraction against the foundry's own figures: its finger capacitors and its tables of wires.

    python -m benchmarks.extraction_accuracy [typical|low|high|drawn]

Nothing in the stack was fitted to either. Each `cap_vpp` layout that has a model beside it is
compared between its two terminals. Each table of met1 or met2 wires is compared by the whole
capacitance of one wire among its like, over or between planes.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from pdk_cells.sky130.paths import foundry_data
from pdk_cells.sky130.wiring import Wiring, stack_of
from verification import run_pex
from verification.pex import Accuracy
from verification.pex.field import Solver
from verification.pex.scene import KIND, Scene
from verification.sim.expressions import Scope
from verification.sim.library import ModelScope

FOUNDRY = foundry_data() / "sky130_fd_pr"
#: The tables' names for conductors, from the bottom up. `f` is the substrate under field oxide.
LAYERS = {"f": "substrate", "d": "diff", "p1": "poly", "l1": "li1"}
LAYERS |= {f"m{n}": f"met{n}" for n in range(1, 6)}
TABLES = {"low": "fast", "high": "slow"}
_NAME = "|".join(LAYERS)
_ENTRY = re.compile(
    rf"mc({_NAME})({_NAME})({_NAME})?_ca_w_(\d+_\d+)_s_(\d+_\d+) = (\S+) .*?= (\S+) .*?= (\S+)"
)
#: The wire under test is this long, and has this much more at each end, µm.
LENGTH, BEYOND = 8.0, 30.0


def wire_tables(wiring: Wiring) -> Iterator[tuple[str, str, str | None, float, float, float]]:
    """A wire's layer, those below and above it, its width and gap in µm, and its farads a µm."""
    text = (
        FOUNDRY / "models" / "parameters" / f"{TABLES.get(wiring, 'typical')}.spice"
    ).read_text()
    for first, second, third, *sizes, area, coupling, fringe in _ENTRY.findall(text):
        above, wire, below = (first, second, third) if third else (None, first, second)
        width, gap = (float(size.replace("_", ".")) for size in sizes)
        farads = (float(area) * width * 1e-6 + 2 * float(coupling) + 2 * float(fringe)) * 1e-6
        yield LAYERS[wire], LAYERS[below], above and LAYERS[above], width, gap, farads


def wire_farads(
    wiring: Wiring, layer: str, below: str, above: str | None, width: float, gap: float
) -> float:
    """The capacitance of a µm of one wire in an endless row, to about 1%."""
    made, far = stack_of(wiring), LENGTH / 2 + BEYOND
    half, (bottom, top) = width / 2 + made.growth[layer], made.heights[layer]
    spans = ((-LENGTH / 2, LENGTH / 2), (-far, -LENGTH / 2), (LENGTH / 2, far))
    rows = [(1, KIND[layer], x0, -half, bottom, x1, half, top) for x0, x1 in spans]
    for y in (width + gap) * np.array([-4, -3, -2, -1, 1, 2, 3, 4]):
        rows.append((2, KIND[layer], -far, y - half, bottom, far, y + half, top))
    for plane in filter(made.heights.__contains__, (below, above or "")):
        low, high = made.heights[plane]
        rows.append((2, KIND[plane], -far, -20, low, far, 20, high))
    scene = replace(Scene.of(["0", "wire", "others"], rows), dielectrics=made.dielectrics)
    solver = Solver(scene, sources=np.arange(len(rows) + 1) == 1)
    return float(solver.fast([1], 40_000)["farads"].sum()) / LENGTH


def model_farads(model: Path) -> float:
    """What a finger capacitor's model has between its first two terminals, less any MOSFET's."""
    block = ModelScope.of(text := model.read_text().lower())
    # The factors for corners and mismatch are 1 and 0 at the typical point.
    typical = dict.fromkeys(re.findall(r"\w+(?:_cor|_vpp)\b", text), "1") | {"mc_mm_switch": "0"}
    scope, side = Scope(block.formulas, Scope(typical)), {port: port for port in block.ports}
    for line in block.instances * len(block.instances):
        if line.words[0][0] == "r" and (known := side.keys() & set(line.words[1:3])):
            side |= dict.fromkeys(line.words[1:3], side[min(known)])
    total = 0.0
    for line in block.instances:
        if {side.get(node) for node in line.words[1:3]} == {*block.ports[:2]}:
            if line.words[0][0] == "c":
                total += scope.value(line.formulas.get("c") or line.words[3])
            for inner in FOUNDRY.glob(f"cells/*/{line.words[-1]}.model.spice"):
                total += model_farads(inner) * scope.value(line.formulas.get("m", "1"))
    return total


def cell_farads(gds: Path, wiring: Wiring) -> float:
    """What extraction finds between a finger capacitor's terminals."""
    found = run_pex(
        gds, field=["C0"], accuracy=Accuracy(1e-18, 0.005, spare_walks=0), wiring=wiring
    )
    return found.capacitance_f["C0"]["C1"]


def finger_capacitors() -> Iterator[tuple[Path, Path]]:
    """Each layout that has a model, with that model."""
    for gds in sorted(FOUNDRY.glob("cells/cap_vpp_*/*.gds")):
        if (model := gds.with_suffix(".model.spice")).is_file():
            yield gds, model


def main(wiring: Wiring) -> bool:
    """Print both comparisons, and say whether they meet their aims."""
    errors = []
    for gds, model in finger_capacitors() if wiring not in TABLES else ():
        theirs, ours = model_farads(model), cell_farads(gds, wiring)
        errors.append(ours / theirs - 1)
        print(f"{gds.stem[22:]:60}{theirs * 1e15:8.2f} fF {errors[-1]:+7.1%}", flush=True)
    near = sum(abs(error) <= 0.2 for error in errors)
    if errors:
        print(f"{near} of {len(errors)} within 20% (aim: 90%); median {np.median(errors):+.1%}")
    wires = defaultdict(list)
    for *case, farads in wire_tables(wiring):
        layer, _below, above, *_ = case
        if layer in ("met1", "met2") or not above:
            wires[layer].append((wire_farads(wiring, *case) / farads - 1, case))
    for layer, found in wires.items():
        off = np.array([error for error, _ in found])
        worst = found[int(np.argmax(abs(off)))][1]
        print(
            f"{layer:5}{len(off):4} wires, {off.min():+.1%} to {off.max():+.1%}, median "
            f"{np.median(off):+.1%}, {np.mean(abs(off) <= 0.12):.0%} within 12%; worst {worst[1:]}"
        )
    close = all(abs(error) <= 0.12 for layer in ("met1", "met2") for error, _ in wires[layer])
    return close and near >= 0.9 * len(errors)


if __name__ == "__main__":
    raise SystemExit(not main(cast(Wiring, "".join(sys.argv[1:]) or "typical")))
