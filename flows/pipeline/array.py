"""A design of many channels through the flow.

DRC, LVS and extraction are of the whole array, through its hierarchy. The cell that it repeats is
cut from its GDS and goes through the steps. Then each channel is judged with its own wiring.
"""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design import Design, circuit_of, describe
from flows.pipeline import added_figures, datasheet, physical
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.overwrite import sha256
from flows.runs.results import Built
from flows.runs.run_folder import CHANNEL
from pdk_cells.common.errors import InputError
from topologies.chip.array import Array
from topologies.preset import Limit
from verification.array import cells
from verification.gds.reading import read_layout

#: An array's own limits, where the design sets none.
LIMITS = {"crosstalk_db": Limit(high=-80)}


def array_of(design: Design) -> Array | None:
    """The design's array, if it has more than one channel."""
    if design.channels == 1:
        if design.columns or design.pitch_um:
            raise InputError("columns and pitch_um arrange an array; set channels too")
        return None
    if design.standalone:  # a chip, which is one circuit
        return None
    if design.pads or design.esd:
        raise InputError(
            "pads and esd are for a single channel, or for a chip with standalone = true"
        )
    if design.conditions.open_loop:
        raise InputError(f"{design.name} is an open-loop OTA, which can't be a channel by itself")
    return Array.of(circuit_of(design), design.channels, design.columns, design.pitch_um)


def write(array: Array, folder: Path, cache: Path | None, given: Path | None = None) -> Path:
    """Write the array's schematic and its GDS, which is drawn unless it is `given`."""
    gds = folder / f"{array.name}.gds"
    physical.write_spice(array.name, array.spice(), gds.with_suffix(".spice"), "schematic")
    if given:
        return Path(shutil.copyfile(given, gds))

    def draw(path: Path) -> Path:
        from layouts.array import write_array

        return write_array(array, path)

    return physical.drawn(repr(array), gds, cache, draw)


def build(
    steps: Steps,
    design: Design,
    array: Array,
    folder: Path,
    sweeps: Sweeps,
    given: Path | None = None,
) -> tuple[Built, Views]:
    """What `Steps.build` does, for an array. The channel's files go in a folder of their own."""
    from flows.pipeline.array_channels import FIGURES, ArrayChannels

    name = array.circuit.name
    steps.progress(f"Laying out {array.name}")
    gds = write(array, folder, steps.cache, given)
    steps.progress(f"Checking DRC and LVS of all {array.channels} channels")
    whole = physical.check(gds, gds.with_suffix(".spice"), array.name, steps.cache)
    steps.stop_if_failed(whole)

    one = added_figures.without_limits(design, FIGURES)
    (folder / CHANNEL).mkdir()
    with TemporaryDirectory() as scratch:
        cut = cells.write_channel(gds, name, Path(scratch, "channel.gds"))
        results, views = built = steps.build(one, folder / CHANNEL, {}, cut)
    results["checks"] |= whole

    channels, reading = ArrayChannels(steps, one, array, gds, built), None
    if "layout" in views and whole["lvs"]["status"] == "pass":
        reading = channels.at_nominal()
    judged = replace(design, limits={**LIMITS, **design.limits})
    added_figures.add(steps, judged, built, "array", reading)
    steps.stop_if_failed(results["checks"], results["datasheet"])
    channels.sweep(sweeps)
    added_figures.judge_again(results)

    for row in results["datasheet"]:
        if row["name"] == datasheet.AREA:
            row["label"] += " of a channel"
    _layout, top = read_layout(gds, array.name)
    size = top.dbbox()
    pitch = [round(size.width() / array.columns, 3), round(size.height() / array.rows, 3)]
    results["array"] = {
        "channels": array.channels,
        "columns": array.columns,
        "rows": array.rows,
        "pitch_um": pitch,
        "channel": name,
    }
    results["design"] = {"name": array.name, **describe(design)}
    results["area_mm2"], results["gds_sha256"] = round(size.area() * 1e-6, 9), sha256(gds)
    return results, views
