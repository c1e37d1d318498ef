"""Where the foundry's data files are."""

import os
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from pdk_cells.common.errors import ToolError


def foundry_data() -> Path:
    """The folder holding `sky130_fd_pr` and `sky130_fd_sc_hd`.

    It is found without importing the `sky130` package, which takes seconds.
    """
    spec = find_spec("sky130")
    if spec is None or not spec.submodule_search_locations:
        raise ToolError("the sky130 package, which holds the foundry models, is not installed")
    return Path(spec.submodule_search_locations[0]) / "src"


def combined_models() -> Path:
    """The folder of foundry models: under `PDK_ROOT` if that has one, else the package's."""
    if root := os.environ.get("PDK_ROOT"):
        folder = Path(root).expanduser() / "sky130A" / "libs.tech" / "combined"
        if (folder / "continuous" / "sky130.lib.spice").is_file():
            return folder
    return foundry_data() / "sky130_fd_pr" / "combined_models"


def models_origin() -> str:
    """Where the models in use come from, in words that name no folder."""
    if not combined_models().is_relative_to(foundry_data()):
        return "PDK_ROOT"
    origin = f"the sky130 package, {version('sky130')}"
    if os.environ.get("PDK_ROOT"):
        origin += ", as PDK_ROOT has no sky130A/libs.tech/combined"
    return origin


def cell_libraries(library: str = "*") -> list[Path]:
    """The SPICE files of a library of cells under `PDK_ROOT`, or those of every library."""
    if not (root := os.environ.get("PDK_ROOT")):
        return []
    files = (Path(root).expanduser() / "sky130A" / "libs.ref").glob(f"{library}/spice/*.spice")
    return sorted(file for file in files if file.parents[1].name != "sky130_fd_pr")
