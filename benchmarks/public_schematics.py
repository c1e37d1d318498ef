"""Lay out a folder of other people's schematics with no hints, and compare with their own layouts.

    python -m benchmarks.public_schematics FOLDER [--signoff] [--keep OUT] [NAME]...

A design is NAME.spice, with its author's NAME.gds where there is one. A layout counts if it is
clean in DRC and matches that very file in LVS. With `--signoff` the shuttle's deck and Magic must
find it clean too.
"""

import argparse
import json
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import flows
from flows.common.check_messages import findings
from pdk_cells.common.errors import NeuroampError
from verification import run_drc, run_lvs, run_signoff
from verification.gds.reading import read_layout
from verification.spice import top_name


def judged(spice: Path, out: Path, signoff: bool) -> tuple[list[str], float, float | None]:
    """What is wrong with a schematic's layout, its area in µm², and its author's."""
    lines, theirs = [f"netlist = {json.dumps(str(spice.resolve()))}"], None
    if (gds := spice.with_suffix(".gds")).is_file():
        _layout, cell = read_layout(gds)
        theirs = cell.dbbox().area()
        lines.append(f"subcircuit = {json.dumps(top_name(spice, cell.name))}")
    (design := out / f"{spice.stem}.toml").write_text("\n".join(lines), encoding="utf-8")
    made = flows.write_gds(design, out / spice.stem)
    subcircuit = top_name(spice, cell.name) if theirs else None
    checks = run_drc(made["gds"]), run_lvs(made["gds"], spice, subcircuit=subcircuit)
    faults = [findings(check.to_json())[0] for check in checks if check.status != "pass"]
    for name, check in run_signoff(made["gds"]).checks.items() if signoff else ():
        if name.endswith("drc") and check.status != "pass":
            faults.append(f"{name}: {check.message}")
    return faults, made["area_mm2"] * 1e6, theirs


def main(folder: Path, names: list[str], out: Path, signoff: bool) -> None:
    """Print each design's result, then how many count and their median area."""
    files = [file for file in sorted(folder.glob("*.spice")) if file.stem in names or not names]
    good, ratios = 0, []
    for spice in files:
        start = time.process_time()
        try:
            faults, ours, theirs = judged(spice, out, signoff)
        except NeuroampError as error:
            print(f"{spice.stem:32} refused: {error}", flush=True)
            continue
        good += not faults
        ratios += [ours / theirs] if theirs else []
        against = f"{ours / theirs:5.2f} of its author's" if theirs else ""
        seconds, verdict = time.process_time() - start, "; ".join(faults) or "clean"
        print(f"{spice.stem:32} {ours:8.0f} µm² {against} {seconds:4.0f} s  {verdict}", flush=True)
    print(f"{good} of {len(files)} are clean and match")
    if ratios:
        print(f"Their median area is {statistics.median(ratios):.2f} of their authors'")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--signoff", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the layouts")
    given = parser.parse_intermixed_args()
    with TemporaryDirectory() as scratch:
        (out := given.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        main(given.folder, given.names, out, given.signoff)
