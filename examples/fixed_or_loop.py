"""Figures 7 to 9 of the lcn paper: python examples/fixed_or_loop.py [DESIGN [FOLDER]]"""

import sys

from neuroamp import InputError, ToolError, compare_neutralisation


def main(design: str = "lcn", folder: str = "runs/fixed_or_loop") -> None:
    """Compare the two neutralisations after layout, and print how far each drifts."""
    results = compare_neutralisation(design, folder, progress=print)
    for sweep in ("process", "supply", "temperature"):
        for kind in ("fixed", "loop"):
            cin = [row["cin_f"] * 1e15 for row in results[sweep][kind]]
            least = min(row["zin_ohm"] for row in results[sweep][kind]) / 1e9
            print(f"{sweep:12}{kind:6}{min(cin):+.2f} to {max(cin):+.2f} fF, from {least:.0f} GΩ")
    print(f"The plot is {folder}/neutralisation.png")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except (InputError, ToolError) as error:
        sys.exit(str(error))
