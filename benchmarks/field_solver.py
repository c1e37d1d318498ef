"""The field solver against FastCap2 at the same accuracy, and the memory that `lcn` takes.

    pip install fastcap2
    python benchmarks/field_solver.py [--lcn LCN.gds]

The case is a 100 µm met2 wire in a trough, under ten crossing met3 wires, in one dielectric. That
favours FastCap2, which would have to mesh every boundary of a layered stack. It has no ground
plane, so it is given the mirror image instead. Times are CPU seconds.
"""

import argparse
import resource
import subprocess
import sys
import time
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pdk_cells.sky130.stack import HEIGHTS
from verification.pex.field import Accuracy, Solver
from verification.pex.scene import KIND, Scene

NETS = ["substrate", "wire", "shield", "crossing"]
PERMITTIVITY = 4.2
#: Both couplings must be this near the converged ones. For the walk that is two standard errors.
TOLERANCE = 0.01
SHAPES = [
    (1, "met2", 0, -0.25, 100, 0.25),
    (2, "met1", -1, -1.25, 101, 1.25),
    *((2, "met2", -1, y - 0.25, 101, y + 0.25) for y in (-1, 1)),
    *((3, "met3", x - 1, -4, x + 1, 4) for x in range(5, 100, 10)),
]
BOXES = [
    (net, x0, y0, HEIGHTS[layer][0], x1, y1, HEIGHTS[layer][1])
    for net, layer, x0, y0, x1, y1 in SHAPES
]


def walked(share: float, seed: int) -> np.ndarray:
    """Farads from the wire to the shield and to the crossing wires, to a standard error."""
    scene = Scene.of(NETS, [(net, KIND["met1"], *box) for net, *box in BOXES])
    solver = Solver(replace(scene, dielectrics=((0, PERMITTIVITY),)), seed, threads=1)
    # The small coupling to the substrate is not compared, so it must not set the effort.
    hits = solver.solve(1, None, Accuracy(share * 2.5e-15, share, 20_000_000, 0))
    return np.bincount(scene.net[hits["end"]], hits["farads"])[2:]


def meshed(panel: float) -> tuple[np.ndarray, int]:
    """The same from FastCap2, with panels that narrow towards the edges, and their number."""
    import fastcap2

    problem, count = fastcap2.Problem(), 0
    problem.iter_tol = 1e-3
    for (net, name), flip in product(list(enumerate(NETS))[1:], (1, -1)):
        surface = fastcap2.Surface(name=f"{name}_image" if flip < 0 else name)
        for box in (np.array(box[1:]) for box in BOXES if box[0] == net):
            for normal, side in product(range(3), (0, 3)):
                u, v = (normal + 1) % 3, (normal + 2) % 3
                lines = (_lines(box[k], box[k + 3], panel) for k in (u, v))
                for (u0, u1), (v0, v1) in product(*map(pairwise, lines)):
                    quad = np.full((4, 3), box[normal + side])
                    quad[:, u], quad[:, v] = (u0, u1, u1, u0), (v0, v0, v1, v1)
                    surface.add_quad(*map(tuple, (quad * (1, 1, flip)).tolist()))
                    count += 1
        problem.add(surface)
    names = [name.split("%")[0] for name in problem.conductors()]
    problem.skip_conductors = [
        name for name in problem.conductors() if not name.startswith("wire%")
    ]
    column = np.array(problem.solve())[:, names.index("wire")] * PERMITTIVITY * 1e-6
    return np.array(
        [column[names.index(f"{n}_image")] - column[names.index(n)] for n in NETS[2:]]
    ), count


def _lines(low: float, high: float, panel: float) -> np.ndarray:
    edge = min(panel, high - low) / 10
    inner = np.linspace(low + edge, high - edge, int(np.ceil((high - low) / panel)) + 1)
    return np.hstack([low, inner, high])


def race() -> bool:
    """Refine FastCap2's mesh until it is within the tolerance, and time only that mesh."""
    converged = walked(TOLERANCE / 5, seed=1)
    start = time.process_time()
    found = walked(TOLERANCE / 2, seed=2)
    ours = time.process_time() - start
    print(f"converged      {(converged * 1e15).round(3)} fF")
    print(
        f"walk           {ours:6.1f} s, off by {abs(found / converged - 1).max():.2%}", flush=True
    )
    for panel in (2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25):
        start = time.process_time()
        found, count = meshed(panel)
        theirs, off = time.process_time() - start, abs(found / converged - 1).max()
        print(f"FastCap2 {count:6} panels {theirs:6.1f} s, off by {off:.2%}", flush=True)
        if off <= TOLERANCE:
            break
    ratio = f"{'' if off <= TOLERANCE else 'over '}{theirs / ours:.1f}"
    print(f"the walk is {ratio} times as fast (least: 3; aim: 10)")
    return theirs >= 3 * ours


def memory(gds: Path | None) -> bool:
    """Extract `lcn` with its field nets in a process of its own."""
    from topologies.amplifiers.catalogue import PRESETS

    circuit = PRESETS["lcn"].build(PRESETS["lcn"].params)
    nets = sorted({*circuit.guards, *circuit.high_impedance_nets})
    code = "import sys, verification.pex as p; p.run_pex(sys.argv[1], field=sys.argv[2:])"
    with TemporaryDirectory() as folder:
        if gds is None:
            from layouts import lay_out

            gds = lay_out(circuit).write_gds(Path(folder) / "lcn.gds")
        subprocess.run([sys.executable, "-c", code, str(gds), *nets], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    megabytes = used.ru_maxrss / 1024
    print(
        f"lcn, field nets {', '.join(nets)}: {used.ru_utime:.0f} s, {megabytes:.0f} MB (aim: 1000)"
    )
    return megabytes < 1000


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lcn", type=Path, help="a layout of lcn, to save drawing it")
    small = memory(parser.parse_args().lcn)
    try:
        import fastcap2  # noqa: F401
    except ImportError:
        sys.exit("FastCap2 is not installed, so there is no comparison: pip install fastcap2")
    sys.exit(0 if race() and small else 1)
