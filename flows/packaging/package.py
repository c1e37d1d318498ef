"""`tapeout` and `rebuild`. A package is made aside, and written only if every check passes."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.design import Design, design_text, load_design
from flows.findings import complaints
from flows.folder import cache_folder
from flows.names import unknown
from flows.overwrite import protect_file
from flows.packaging import manifest
from flows.packaging.macro import Macro
from flows.packaging.target import Job, Target
from flows.packaging.tinytapeout import TinyTapeout
from flows.saved import sha256
from flows.steps import Progress
from pdk_cells.errors import InputError
from verification.status import Status, worst

TARGETS = ("macro", "tinytapeout")


def tapeout(
    design: str | Path | Design,
    folder: str | Path,
    target: str = "macro",
    *,
    tiles: str | None = None,
    author: str | None = None,
    corners: bool = False,
    mc: int = 0,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: str | Path | bool = True,
    progress: Progress = lambda message: None,
) -> dict[str, Any]:
    """Check a design and write its package, or say why not and leave `folder` as it was.

    `tiles` and `author` are Tiny Tapeout's; the slot is the smallest that fits unless it is given.
    """
    design, folder = load_design(design), Path(folder)
    maker = _target(design, target, tiles, author)
    manifest.check_folder(folder)
    options = {"corners": corners, "mc": mc, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    with TemporaryDirectory(prefix="neuroamp-") as scratch:
        job = Job(Path(scratch, "package"), Path(scratch), cache_folder(cache), options, progress)
        job.folder.mkdir()
        gds, checks = maker.draw(job), {}
        for name, check in maker.checks(job, gds):
            checks[name] = check
            if check["status"] != Status.PASS:
                break
        status = worst(Status(check["status"]) for check in checks.values())
        result = {"status": status.value, "target": target, "top": gds.stem, **maker.settings()}
        result |= {"messages": complaints(checks, 12), "notes": job.notes, "checks": checks}
        if status != Status.PASS:
            return result | {"files": []}
        (job.folder / "design.toml").write_text(design_text(design), encoding="utf-8")
        manifest.write(job, design, gds, result)
        return result | {"files": manifest.deliver(job.folder, folder)}


def rebuild(package: str | Path, gds: str | Path | None = None) -> dict[str, Any]:
    """Draw a package's GDS again from its manifest alone, and compare it and the package's files.

    `package` is the folder or its `manifest.json`. The new GDS is kept if `gds` names a file.
    """
    path, saved = manifest.read(package)
    if gds:
        protect_file(Path(gds))
    with TemporaryDirectory(prefix="neuroamp-") as scratch:
        maker = _target(manifest.design_in(path, saved), saved["target"], saved.get("tiles"), None)
        drawn = maker.draw(Job(Path(scratch), Path(scratch), None, {}, lambda message: None))
        checksum = sha256(drawn)
        messages = manifest.changes(path.parent, saved)
        if gds:
            Path(gds).write_bytes(drawn.read_bytes())
    if checksum != saved["gds_sha256"]:
        now = manifest.versions()
        moved = [
            f"{k} {v} is now {now[k]}" for k, v in saved["tools"].items() if now.get(k, v) != v
        ]
        messages.insert(0, "; ".join(["the rebuilt GDS differs from the manifest's", *moved]))
    return {"status": "fail" if messages else "pass", "gds_sha256": checksum, "messages": messages}


def _target(design: Design, target: str, tiles: str | None, author: str | None) -> Target:
    if target not in TARGETS:
        raise unknown("target", target, TARGETS)
    if target == "tinytapeout":
        return TinyTapeout(design, tiles, author)
    if tiles or author:
        raise InputError("tiles and author are for the target tinytapeout")
    return Macro(design)
