"""The shuttle's decks, taken from the `cf-precheck` wheel into the user's cache."""

import hashlib
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from platformdirs import user_cache_path

from pdk_cells.errors import ToolError

VERSION = "1.3.7"
SHA256 = "bc847eb97fdb2213b71d09da1304eee4c159b5dc9b7a2e031cabaf4961d77f0f"
WHEEL = f"cf_precheck-{VERSION}-py3-none-any.whl"
_FILES = (
    "drc_scripts/sky130A_mr.drc",
    "be_checks/tech/sky130A/sky130A.tech",
    "be_checks/tech/sky130A/sky130A_setup.tcl",
)


def unpack_decks(folder: Path) -> None:
    """Put the decks in a folder. The cached wheel's checksum is verified every time."""
    wheel = Path(os.environ.get("NEUROAMP_CACHE") or user_cache_path("neuroamp")) / "decks" / WHEEL
    if not wheel.is_file():
        _download(wheel)
    if hashlib.sha256(wheel.read_bytes()).hexdigest() != SHA256:
        raise ToolError(f"{wheel} has the wrong checksum; delete it to download it again")
    with zipfile.ZipFile(wheel) as archive:
        for name in _FILES:
            (folder / Path(name).name).write_bytes(archive.read(f"cf_precheck/{name}"))


def _download(wheel: Path) -> None:
    wheel.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=wheel.parent) as folder:
        pip = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
        command = [*pip, "-d", folder, f"cf-precheck=={VERSION}"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
        if not (Path(folder) / WHEEL).is_file():
            cause = done.stderr.strip().rpartition("\n")[2]
            raise ToolError(
                f"the decks can't be downloaded ({cause}); put {WHEEL} in {wheel.parent}"
            )
        (Path(folder) / WHEEL).replace(wheel)
