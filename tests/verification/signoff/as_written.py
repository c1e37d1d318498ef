"""Magic and Netgen as a user runs them, on the files as they are written."""

import subprocess

from verification.signoff.decks import unpack_decks
from verification.signoff.magic import find_magic
from verification.signoff.netgen import read_report

EXTRACT = """gds read {gds}
load {top}
select top cell
{flatten}
extract no all
extract all
ext2spice lvs
ext2spice -o magic.spice
quit -noprompt
"""


def netgen_verdict(gds, spice, folder, *, flat):
    """What Netgen says of Magic's netlist and the schematic."""
    top = gds.stem
    drawn, flatten = ("flat", "flatten flat\nload flat\nselect top cell") if flat else (top, "")
    folder.mkdir(exist_ok=True)
    unpack_decks(folder)
    (folder / "run.tcl").write_text(EXTRACT.format(gds=gds, top=top, flatten=flatten))
    options = ("-dnull", "-noconsole", "-rcfile", "/dev/null", "-T", "./sky130A.tech")
    sides = (f"magic.spice {drawn}", f"{spice} {top}")
    for command in (
        [find_magic(), *options, "run.tcl"],
        ["netgen-lvs", "-batch", "lvs", *sides, "sky130A_setup.tcl"],
    ):
        subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=True
        )
    return read_report((folder / "comp.out").read_text())
