"""`tapeout` and `rebuild`. A package is made aside, and written only if every check passes."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.check_messages import complaints
from flows.design import Design, design_text, load_design
from flows.packaging import bring_up, manifest
from flows.packaging.caravan import Caravan
from flows.packaging.macro import Macro
from flows.packaging.target import Job, Target
from flows.packaging.tinytapeout import TinyTapeout
from flows.pipeline.overwrite import protect_file, sha256
from flows.pipeline.results import Check, Verdict
from flows.pipeline.run_folder import cache_folder
from flows.pipeline.steps import Progress
from pdk_cells.errors import InputError
from pdk_cells.spelling import unknown
from verification.status import Status, worst

TARGETS = ("macro", "tinytapeout", "caravan")


class Rebuilt(Verdict):
    """Whether a package is what its manifest says, and the checksum of the GDS drawn from that."""

    gds_sha256: str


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

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        folder: Where the package goes.
        target: `macro`, `tinytapeout` or `caravan`.
        tiles: Tiny Tapeout's slot, such as `1x2`; the smallest that fits if not given.
        author: The name for Tiny Tapeout's `info.yaml`.
        corners: Whether every corner must pass too.
        mc: The number of Monte Carlo runs.
        seed: The seed of those runs.
        jobs: The number of processes for corners and Monte Carlo; one for each core if `None`.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        cache: A folder of earlier results, or whether to use the usual one.
        progress: Called with a line of text as each step begins.

    Example:
        >>> tapeout("lcn", "tapeout/lcn", "macro")["status"]
        'pass'
    """
    design, folder = load_design(design), Path(folder)
    maker = _target(design, target, tiles, author)
    manifest.check_folder(folder)
    options = {"corners": corners, "mc": mc, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    with TemporaryDirectory(prefix="neuroamp-") as scratch:
        job = Job(Path(scratch, "package"), Path(scratch), cache_folder(cache), options, progress)
        job.folder.mkdir()
        gds, checks = maker.draw(job), dict[str, Check]()
        for name, check in maker.checks(job, gds):
            checks[name] = check
            if check["status"] != Status.PASS:
                break
        status = worst(Status(check["status"]) for check in checks.values())
        result = {"status": status.value, "target": target, "top": gds.stem, **maker.settings()}
        result |= {"messages": complaints(checks, 12), "notes": job.notes, "checks": checks}
        if status != Status.PASS:
            return result | {"files": []}
        bring_up.write_checked(job, checks, target)
        (job.folder / "design.toml").write_text(design_text(design), encoding="utf-8")
        manifest.write(job, design, gds, result)
        return result | {"files": manifest.deliver(job.folder, folder)}


def rebuild(package: str | Path, gds: str | Path | None = None) -> Rebuilt:
    """Draw a package's GDS again from its manifest alone, and compare it and the package's files.

    Another version of neuroamp may draw another layout, so for its package a GDS that differs is
    `skipped` and no failure. A file of the package that is missing or changed always fails.

    Args:
        package: The package's folder, or its `manifest.json`.
        gds: A file in which to keep the new GDS.
    """
    path, saved = manifest.read(package)
    if gds:
        protect_file(Path(gds))
    with TemporaryDirectory(prefix="neuroamp-") as scratch:
        maker = _target(manifest.design_in(path, saved), saved["target"], saved.get("tiles"), None)
        drawn = maker.draw(Job(Path(scratch), Path(scratch), None, {}, lambda message: None))
        checksum = sha256(drawn)
        if gds:
            Path(gds).write_bytes(drawn.read_bytes())
    changed, now = manifest.changes(path.parent, saved), manifest.versions()
    status, messages = Status.FAIL if changed else Status.PASS, list(changed)
    same, then = checksum == saved["gds_sha256"], saved["tools"].get("neuroamp", now["neuroamp"])
    if then != now["neuroamp"]:
        outcome = "the same GDS" if same else f"another GDS; install {then} to draw it again"
        said = f"neuroamp {then} drew this package, and this is {now['neuroamp']}, which draws"
        messages.insert(0, f"{said} {outcome}")
        if not changed:
            messages.append("the package's files are as they were checked")
        status = status if same else worst((status, Status.SKIPPED))
    elif not same:
        moved = [
            f"{k} {v} is now {now[k]}" for k, v in saved["tools"].items() if now.get(k, v) != v
        ]
        messages.insert(0, "; ".join(["the rebuilt GDS differs from the manifest's", *moved]))
        status = Status.FAIL
    return {"status": status.value, "gds_sha256": checksum, "messages": messages}


def _target(design: Design, target: str, tiles: str | None, author: str | None) -> Target:
    if target not in TARGETS:
        raise unknown("target", target, TARGETS)
    if target == "tinytapeout":
        return TinyTapeout(design, tiles, author)
    if tiles or author:
        raise InputError("tiles and author are for the target tinytapeout")
    return Caravan(design) if target == "caravan" else Macro(design)
