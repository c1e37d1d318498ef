"""A design: a preset with the user's changes, from its name or from a TOML file."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from flows.design.blame import blamed
from flows.design.corner_limits import held_away
from flows.design.empty_limits import refuse_empty_limits
from flows.design.migrations import benches_by_name
from flows.design.overrides import OPTIONS, TABLES, cell_name, changed, home_of
from flows.design.sources import SOURCES, Design, presets, users_code
from flows.design.toml import read_toml, read_value
from flows.design.typed import as_spelt
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import nearest, unknown
from topologies.chip.leads import with_leads
from topologies.chip.pads import protected, with_pads
from topologies.circuit import Circuit
from topologies.forms import channel_circuit, chip_circuit
from topologies.preset import Preset
from verification.sim.user_code import look_in

FORMAT = 2
#: For each earlier format, what turns its table into that of the next.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: benches_by_name}


def load_design(source: str | Path | Design, settings: Sequence[str] = ()) -> Design:
    """Read a preset's name or a design file, then apply `NAME=VALUE` settings.

    Args:
        source: A preset's name, the path of a TOML file, or a design.
        settings: As for `--set`. A name is a parameter's or a condition's, or else starts with
            `limits.` or `corner_limits.`. Values are SI and lengths µm; `20p` or `20 pF` will do.

    Example:
        >>> load_design("capacitive-feedback", ["gain_db=46"]).params.gain_db
        46.0
    """
    if isinstance(source, Preset):
        design = source
    elif isinstance(source, str) and (name := as_spelt(source, presets())) in presets():
        design = presets()[name]
        look_in(Path())
    elif (path := Path(source)).suffix or len(path.parts) > 1 or path.is_file():
        table = read_toml(path)
        try:
            design = design_from_table(table, path.parent)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        raise unknown("preset or design file", str(source), presets())
    if settings:
        table = _merged([_setting(design, setting) for setting in settings])
        design = held_away(design, changed(design, table), table, copied=False)
    refuse_empty_limits(design)
    return design


def design_from_table(table: dict[str, Any], folder: Path) -> Design:
    """The design in a file's table.

    Args:
        table: What `tomllib` reads from a design file. It is used up.
        folder: Where the files that it names are looked for from.
    """
    copied = "format" in table  # as in every file that neuroamp has written
    version = table.pop("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"format = {version!r}: must be a whole number, such as {FORMAT}")
    if version > FORMAT:
        raise InputError(f"format = {version} needs a newer neuroamp; this one reads {FORMAT}")
    for earlier in range(version, FORMAT):
        table = MIGRATIONS[earlier](table)
    given = [key for key in SOURCES if key in table]
    if len(given) > 1:
        raise InputError(f"it has both {given[0]} and {given[1]}; a design has one circuit")
    if not given:
        for key in table:
            if nearest(key, SOURCES, 0.75):
                raise unknown("key", key, SOURCES)
        raise InputError(f'it has none of the keys {", ".join(SOURCES)}; try preset = "lcn"')
    base = SOURCES[given[0]](table, folder)
    design = held_away(base, changed(base, table), table, copied=copied)
    look_in(folder)
    return design


def _setting(design: Design, setting: str) -> tuple[list[str], Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key or not text:
        raise InputError(f"--set {setting}: write it as NAME=VALUE")
    path = key.split(".")
    value = text if key == "summary" else read_value(text)
    return path if path[0] in (*TABLES, *OPTIONS) else [home_of(design, path[0]), *path], value


def _merged(settings: Sequence[tuple[list[str], Any]]) -> dict[str, Any]:
    """Settings as one table, so that values which must agree can be changed together."""
    merged: dict[str, Any] = {}
    for (*parents, last), value in settings:
        table = merged
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {parent}.{last}: {parent} is already set as a whole")
        table[last] = value
    return merged


def _built(design: Design, params: Params) -> Circuit:
    outside = design.source.get("topology")
    with users_code(f"topology {outside}") if outside else nullcontext():
        return channel_circuit(design, params) if design.standalone else design.build(params)


def _chip(design: Design, name: str) -> Circuit:
    if design.columns or design.pitch_um:
        raise InputError(
            "a standalone chip's channels stand in a row; leave out columns and pitch_um"
        )
    return chip_circuit(design, design.params, name, design.channels)


def circuit_of(design: Design) -> Circuit:
    """Build a design's circuit. If it can't be built, the error names the settings at fault.

    Args:
        design: As `load_design` gives it.
    """
    try:
        circuit = _built(design, design.params)
    except InputError as error:
        raise blamed(design, error, _built) from None
    if not isinstance(circuit, Circuit):
        raise InputError(f"{design.name}: its build function must return a Circuit")
    circuit.name = cell_name(design.top_cell or circuit.name)
    if design.standalone and design.channels > 1:
        circuit = _chip(design, circuit.name)
    if design.leads:
        return with_leads(circuit)
    return with_pads(circuit) if design.pads else protected(circuit) if design.esd else circuit


def trim_bits(design: str | Path | Design, **settings: int) -> list[int]:
    """The word that gives a standalone channel some settings, in the order to shift it in.

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        settings: Codes by name: `bias`, `corner`, and `neutralisation` or `boost` where the
            channel has it. One that is not named has its default. A chip also has `test`, and
            there `bias_3` sets channel 3 alone.

    Example:
        >>> trim_bits("lcn", neutralisation=50)
        [0, 1, 1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0]
    """
    register = circuit_of(load_design(design, ["standalone=true"])).register
    if not register:
        raise InputError("this channel has no trim register")
    return register.bits(**settings)
