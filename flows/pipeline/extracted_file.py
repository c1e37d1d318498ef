"""The file that `neuroamp pex -o` writes: a subcircuit that can stand in for the schematic."""

from pathlib import Path

from flows.pipeline.physical import write_spice
from pdk_cells.errors import InputError
from verification.pex import PexResult
from verification.spice import pins_in


def write_extracted(found: PexResult, out: Path, gds: Path, schematic: Path | None = None) -> str:
    """Write the netlist, and say where the order of its pins comes from.

    That is the `schematic`, or else one of the same name beside the layout if it fits, or else the
    layout itself, which holds the order if neuroamp drew it.
    """
    name = found.netlist.name
    beside = gds.with_name(f"{gds.name.partition('.')[0]}.spice")
    source = schematic or (beside if beside.is_file() and beside != out else None)
    try:
        text = found.spice(pins_in(source, name) if source else None)
    except InputError:
        if schematic:
            raise
        text, source = found.spice(), None
    write_spice(name, text, out, "extracted")
    return f"Wrote {out}, with its pins in the order of {source or 'the layout'}"
