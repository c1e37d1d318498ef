"""A finished run, opened from its folder."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from flows.runs.overwrite import sha256
from flows.runs.results import Results
from flows.runs.run_folder import RESULTS, recover
from pdk_cells.common.errors import InputError
from verification.common.status import Status

SCHEMA = 1
CURVES = "curves.json"
#: For each earlier schema, what turns its results into those of the next.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


@dataclass(frozen=True)
class SavedRun:
    """A run's folder, and what its `results.json` holds."""

    folder: Path
    results: Results

    @property
    def status(self) -> Status:
        """The verdict."""
        return Status(self.results["status"])

    @property
    def gds(self) -> Path:
        """The layout that the verdict is about."""
        return self._file(".gds")

    @property
    def spice(self) -> Path:
        """The schematic netlist."""
        return self._file(".spice")

    @property
    def pex_spice(self) -> Path:
        """The extracted netlist. A run whose LVS failed has none."""
        return self._file(".pex.spice")

    def curves(self, view: str = "layout") -> dict[str, Any]:
        """What the report plots for the `layout` or the `schematic`, by name."""
        return _read(self.folder / CURVES).get(view, {})

    def _repr_html_(self) -> str:
        from flows.common.templating import template  # Jinja is slow to import

        return template("summary.html").render(**self.results)

    def _file(self, suffix: str) -> Path:
        return self.folder / f"{self.results['design']['name']}{suffix}"


def open_run(folder: str | Path) -> SavedRun:
    """Open a finished run, of this release or an earlier one. In a notebook it shows itself.

    Args:
        folder: The run's folder, or its `results.json`. A run whose GDS has changed is refused.

    Example:
        >>> open_run("runs/lcn").pex_spice.name
        'lcn.pex.spice'
    """
    folder = Path(folder).parent if Path(folder).name == RESULTS else Path(folder)
    recover(folder)
    results = _read(folder / RESULTS)
    schema = results.get("schema")
    if type(schema) is int and schema > SCHEMA:
        raise InputError(
            f"{folder} has schema {schema}, from a newer neuroamp; this reads {SCHEMA}"
        )
    try:
        for earlier in range(results["schema"], SCHEMA):
            results = MIGRATIONS[earlier](results)
        saved = SavedRun(folder, cast(Results, results))
        gds, checked, _ = saved.gds, results["gds_sha256"], saved.status
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / RESULTS} does not hold the results of a run") from None
    if gds.is_file() and sha256(gds) != checked:
        raise InputError(f"{gds} has changed since the run; check it with neuroamp run --gds")
    return saved


def _read(file: Path) -> dict[str, Any]:
    try:
        data = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file} can't be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is damaged: {error}") from None
    return data if isinstance(data, dict) else {}
