"""`tapeout` and `rebuild`. A package is made aside, and written only if every check passes."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flows.common.check_messages import complaints
from flows.design.design import Design
from flows.design.loading import Source, load_design
from flows.design.writing import design_text
from flows.packaging import checked, manifest
from flows.packaging.caravan import Caravan
from flows.packaging.job import Job, Refused
from flows.packaging.macro import Macro
from flows.packaging.scope import in_full, scope_of, waivers_of
from flows.packaging.target import Target
from flows.packaging.tinytapeout import TinyTapeout
from flows.packaging.tools import require_tools
from flows.pipeline.plan import Means, Plan, Progress
from flows.runs.overwrite import protect_file, sha256
from flows.runs.results import Verdict
from flows.runs.run_folder import cache_folder
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
from verification.common.status import Status, worst
from verification.sweep.executors import open_executor

TARGETS = ("macro", "tinytapeout", "caravan")


class Rebuilt(Verdict):
    """Whether a package is what its manifest says, and the checksum of the GDS drawn from that."""

    gds_sha256: str


def tapeout(
    design: Source,
    folder: str | Path,
    target: str = "macro",
    *,
    tiles: str | None = None,
    author: str | None = None,
    waive: Sequence[str] = (),
    corners: bool = False,
    mc: int | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: str | Path | bool = True,
    progress: Progress = lambda message: None,
) -> dict[str, Any]:
    """Check a design and write its package, or say why not and leave `folder` as it was.

    Every bench that applies, every corner, 100 Monte Carlo runs and the outside tools must pass.
    The first check that fails ends it.

    Args:
        design: A preset's name, a design file, or a design from `load_design`.
        folder: Where the package goes.
        target: `macro`, `tinytapeout` or `caravan`.
        tiles: Tiny Tapeout's slot, such as `1x2`; the smallest that fits if not given.
        author: The name for Tiny Tapeout's `info.yaml`.
        waive: What to go without: `corners`, `monte_carlo`, outside tools and benches, by name.
            A sweep that the design or `mc` narrows needs its waiver, and is then run as narrowed.
        corners: Run the design's corners although they are waived.
        mc: The number of Monte Carlo runs, if not 100.
        seed: The seed of those runs.
        jobs: The number of processes for corners and Monte Carlo; one for each core if `None`.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        cache: A folder of earlier results, or whether to use the usual one.
        progress: Called with a line of text as each step begins.

    Example:
        >>> trial = tapeout("lcn", "tapeout/lcn", waive=["corners", "monte_carlo"])
        >>> trial["status"], trial["waived"]
        ('pass', ['corners', 'monte_carlo'])
    """
    design, folder = load_design(design), Path(folder)
    manifest.check_folder(folder)
    waived = waivers_of(design, waive)
    maker = _target(design, target, tiles, author)
    judged, scope = in_full(maker.design, waived), scope_of(design, waived, corners, mc)
    Plan(mc=scope.mc, seed=seed).sweeps(design.conditions)  # refuses a bad count or seed now
    require_tools(target, waived)
    with TemporaryDirectory(prefix="neuroamp-") as scratch, open_executor(jobs, scheduler) as pool:
        # Later steps look up what earlier ones found, so there is a cache even if none is kept.
        means = Means(cache_folder(cache) or Path(scratch, "cache"), pool, progress)
        job = Job(Path(scratch, "package"), Path(scratch), means, scope, seed)
        job.folder.mkdir()
        if keys := [key for key in maker.design.limits if key not in judged.limits]:
            job.notes.append(f"Not judged, as their benches are waived: {', '.join(keys)}")
        gds, checks = maker.draw(job), job.checks
        with suppress(Refused):
            maker.check(job, gds)
        status = worst(Status(check["status"]) for check in checks.values())
        result = {"status": status.value, "target": target, "top": gds.stem, **maker.settings()}
        result |= {"waived": list(waived), "points": checked.points_in(checks)}
        result |= {"messages": complaints(checks, 12), "notes": job.notes, "checks": checks}
        if status != Status.PASS:
            return result | {"files": []}
        checked.write(job, result)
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
        drawn = maker.draw(Job(Path(scratch), Path(scratch)))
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
