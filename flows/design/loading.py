"""Loading a design, from a preset's name or from a TOML file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flows.design import inherited
from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.empty_limits import refuse_unsound_limits
from flows.design.first_format import presets_lines
from flows.design.forms import form_of
from flows.design.migrations import from_format_1
from flows.design.own_electrodes import with_electrodes_fitted
from flows.design.reading import KEYS, changed, form_keys, home_of
from flows.design.sources import SOURCES, presets
from flows.design.toml import read_toml, read_value
from flows.design.typed import as_spelt
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import nearest, unknown
from topologies.preset import Preset
from verification.sim.user_code import look_in

FORMAT = 2
#: For each earlier format, what turns its table into that of the next.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {1: from_format_1}


#: What a design may be given as.
Source = str | Path | Design | Preset[Any]


def load_design(source: Source, settings: Sequence[str] = ()) -> Design:
    """Read a preset's name or a design file, then apply `NAME=VALUE` settings.

    Args:
        source: A preset or its name, the path of a TOML file, or a design.
        settings: As for `--set`. A name is a parameter's or a condition's, or else starts with
            `limits.` or `corner_limits.`. Values are SI and lengths µm; `20p` or `20 pF` will do.

    Example:
        >>> load_design("capacitive-feedback", ["gain_db=46"]).limits["gain_db"]
        Limit(low=45.8, high=46.2)
    """
    if isinstance(source, Design | Preset):
        design = Design(source) if isinstance(source, Preset) else source
        return _settled(design, design.form.keys(), settings)
    if isinstance(source, str) and (name := as_spelt(source, presets())) in presets():
        look_in(Path())
        return load_design(presets()[name], settings)
    path = Path(source)
    if not (path.suffix or len(path.parts) > 1 or path.is_file()):
        raise unknown("preset or design file", str(source), presets())
    table = read_toml(path)
    try:
        design, keys = _read(table, path.parent)
        if not settings:
            return _settled(design, keys, ())
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return _settled(design, keys, settings)


def design_from_table(table: dict[str, Any], folder: Path) -> Design:
    """The design in what `tomllib` reads from a file, whose paths start at `folder`."""
    return _settled(*_read(table, folder), ())


def _read(table: dict[str, Any], folder: Path) -> tuple[Design, dict[str, Any]]:
    """A file's preset with its changes, and its keys on the form, which settings may complete."""
    written_by_us, version = "format" in table, table.pop("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"format = {version!r}: must be a whole number, such as {FORMAT}")
    if version > FORMAT:
        raise InputError(f"format = {version} needs a newer neuroamp; this one reads {FORMAT}")
    for earlier in range(version, FORMAT):
        table = MIGRATIONS[earlier](table)
    preset, source = SOURCES[_source_key(table)](table, folder)
    filled_in = str(table.pop(inherited.KEY, "")).split()
    design = changed(Design(preset, source=source), with_electrodes_fitted(table, folder))
    keys = design.form.keys() | form_keys(table)
    if version == 1 and written_by_us:
        filled_in = presets_lines(replace(design, form=form_of(**keys)))
    look_in(folder)
    return replace(design, changes=inherited.users_own(design.changes, filled_in)), keys


def _source_key(table: Mapping[str, Any]) -> str:
    given = [key for key in SOURCES if key in table]
    if len(given) > 1:
        raise InputError(f"it has both {given[0]} and {given[1]}; a design has one circuit")
    if given:
        return given[0]
    for key in table:
        if nearest(key, SOURCES, 0.75):
            raise unknown("key", key, SOURCES)
    raise InputError(f'it has none of the keys {", ".join(SOURCES)}; try preset = "lcn"')


def _settled(design: Design, keys: dict[str, Any], settings: Sequence[str]) -> Design:
    """The design with the settings applied, in its form, once its limits are known to be sound."""
    given = _merged([_setting(design, setting) for setting in settings])
    table = with_electrodes_fitted(given, Path())
    design = replace(changed(design, table), form=form_of(**keys | form_keys(table)))
    refuse_unsound_limits(design.spec)
    return design


def _setting(design: Design, setting: str) -> tuple[list[str], Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key or not text:
        raise InputError(f"--set {setting}: write it as NAME=VALUE")
    path = key.split(".")
    value = text if key == "summary" else read_value(text)
    return path if path[0] in KEYS else [home_of(design, path[0]), *path], value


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


def trim_bits(design: Source, **settings: int) -> list[int]:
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
