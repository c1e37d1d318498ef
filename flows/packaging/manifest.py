"""A package's `manifest.json`, and putting a package in its place without losing a user's file."""

import json
import os
import shutil
import tomllib
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flows.design.design import Design
from flows.design.loading import design_from_table
from flows.design.writing import describe, design_text
from flows.packaging.job import Job
from flows.runs.overwrite import MANIFEST, protect_packages, sha256
from flows.runs.run_folder import files_in, staged
from pdk_cells.common.errors import InputError
from verification.common.text import read_text
from verification.sweep.tasks import tool_versions

FORMAT = 1
_FIELDS = {"target": str, "design_toml": str, "gds_sha256": str, "tools": dict, "files": dict}


def versions() -> dict[str, str]:
    """The versions of what the GDS depends on."""
    return {name: version(name) for name in ("neuroamp", "klayout", "numba", "numpy", "scipy")}


def write(job: Job, design: Design, gds: Path, result: Mapping[str, Any]) -> None:
    """Add the manifest to a package that is otherwise whole."""
    content = {
        "format": FORMAT,
        **{key: value for key, value in result.items() if key != "messages"},
        "gds_sha256": sha256(gds),
        "design": describe(design),
        "design_toml": design_text(design),
        "options": {"corners": job.scope.corners, "mc": job.scope.mc, "seed": job.seed},
        "tools": tool_versions() | versions(),
        "files": {name: sha256(job.folder / name) for name in files_in(job.folder)},
    }
    text = json.dumps(content, indent=1, ensure_ascii=False)
    (job.folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def read(package: str | Path) -> tuple[Path, dict[str, Any]]:
    """The path and content of a manifest, given itself or its folder."""
    path = Path(package, MANIFEST) if Path(package).is_dir() else Path(package)
    try:
        saved = json.loads(read_text(path))
        newer = saved["format"] > FORMAT
        whole = newer or all(isinstance(saved[key], kind) for key, kind in _FIELDS.items())
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError):
        whole = False
    if not whole:
        raise InputError(f"{path} is not the manifest of a package")
    if newer:
        raise InputError(f"{path} has format {saved['format']}, from a newer neuroamp")
    return path, saved


def design_in(path: Path, saved: Mapping[str, Any]) -> Design:
    """The design that a manifest holds."""
    try:
        return design_from_table(tomllib.loads(saved["design_toml"]), path.parent)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"the design in {path}: {error}") from None


def changes(folder: Path, saved: Mapping[str, Any]) -> list[str]:
    """The package's files that are gone, or are no longer what was checked."""
    found = []
    for name, checksum in saved["files"].items():
        if not _inside(folder, name):
            found.append(f"{name} is missing")
        elif sha256(folder / name) != checksum:
            found.append(f"{name} has changed since the tapeout")
    return found


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that can't be written, or that is part of a package."""
    protect_packages(folder.resolve().parent)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        cause = "is not writable" if nearest.is_dir() else "is a file"
        raise InputError(f"can't write to the folder {folder}: {nearest} {cause}")


def deliver(package: Path, folder: Path) -> list[str]:
    """Move a package in. Of what is there, only an earlier package's unchanged files may go."""
    new, old = files_in(package), set()
    if (folder / MANIFEST).exists():
        listed = read(folder)[1]["files"]
        old = {n for n in listed if _inside(folder, n) and sha256(folder / n) == listed[n]}
    theirs = [
        name
        for name in new
        if name not in (*old, MANIFEST)
        and (folder / name).exists()
        and not (_inside(folder, name) and sha256(folder / name) == sha256(package / name))
    ]
    if theirs:
        raise InputError(
            f"the package would overwrite {', '.join(theirs[:5])} in {folder}, which no tapeout "
            "left that way; move them, or write to another folder"
        )
    with staged(folder) as stage:
        shutil.copytree(package, stage, dirs_exist_ok=True)
    for name in old.difference(new):
        (folder / name).unlink(missing_ok=True)
    return new


def _inside(folder: Path, name: str) -> bool:
    return (folder / name).is_file() and (folder / name).resolve().is_relative_to(folder.resolve())
