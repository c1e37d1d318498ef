"""The file that `neuroamp pex -o` writes: a subcircuit that can stand in for the schematic."""

from pathlib import Path

from flows.pipeline.physical import write_spice
from pdk_cells.common.errors import InputError
from verification.extract.recognise import SUBSTRATE
from verification.lvs.labels import key_of
from verification.pex import PexResult
from verification.spice import pins_in
from verification.spice.flatten import GROUNDS, globals_in


def write_extracted(found: PexResult, out: Path, gds: Path, schematic: Path | None = None) -> str:
    """Write the netlist, and say where the order of its pins comes from.

    That is the `schematic`, or else one of the same name beside the layout if it fits, or else the
    layout itself, which holds the order if neuroamp drew it.
    """
    name = found.netlist.name
    beside = gds.with_name(f"{gds.name.partition('.')[0]}.spice")
    source = schematic or (beside if beside.is_file() and beside != out else None)
    try:
        text = _in_place_of(found, source) if source else found.spice()
    except InputError:
        if schematic:
            raise
        text, source = found.spice(), None
    write_spice(name, text, out, "extracted")
    return f"Wrote {out}, with its pins in the order of {source or 'the layout'}"


def _in_place_of(found: PexResult, schematic: Path) -> str:
    """With the schematic's pins. A pin of the layout that it reaches as a global net stays so."""
    pins, shared = pins_in(schematic, found.netlist.name), globals_in(schematic)
    known = {*map(key_of, pins), SUBSTRATE}
    others = [pin for pin in found.netlist.pins if key_of(pin) not in known]
    if lost := [pin for pin in others if pin.lower() not in shared]:
        raise InputError(f"{schematic} has no pin {lost[0]}, which the layout has")
    lines = [f".global {pin}\n" for pin in others if pin.lower() not in GROUNDS]
    return "".join([*lines, found.spice(pins)])
