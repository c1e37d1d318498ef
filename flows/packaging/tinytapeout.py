"""A Tiny Tapeout submission: the tile, its checks, its simulated measurement and its papers."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any, cast

from flows.design import Design, circuit_of
from flows.design.standalone import core_of
from flows.packaging import bring_up, in_tile, submission, target
from flows.packaging.target import Checks, Job, of_faults
from flows.pipeline import physical
from flows.pipeline.results import Check
from pdk_cells import tinytapeout as tt
from pdk_cells.errors import InputError, LayoutError
from topologies.tinytapeout import Tile
from verification.sim.stock import in_place_of
from verification.tinytapeout.lab import behind_pins
from verification.tinytapeout.rules import slot_faults


class TinyTapeout:
    """One amplifier in an analog slot: the one given, or else the smallest that it fits."""

    def __init__(self, design: Design, tiles: str | None, author: str | None) -> None:
        if design.channels > 1 or design.pads or design.esd:
            raise InputError("a Tiny Tapeout tile holds one channel and has no pads of its own")
        self.design, self.amplifier, self.author = design, circuit_of(design), author
        self.choices = [Tile.of(self.amplifier, size) for size in ([tiles] if tiles else tt.SIZES)]
        self.tile = self.choices[0]

    def settings(self) -> dict[str, Any]:
        """The slot that was drawn."""
        return {"tiles": self.tile.slot.tiles}

    def draw(self, job: Job) -> Path:
        """The whole tile."""
        from layouts.tinytapeout import lay_out_tile

        name = self.tile.name
        gds = job.scratch / f"{name}.gds"
        for tile in self._worth_trying():
            self.tile = tile
            job.progress(f"Laying out {name} in the {self.tile.slot.tiles} slot")
            try:
                physical.drawn(
                    repr(self.tile),
                    gds,
                    job.cache,
                    lambda to: lay_out_tile(self.tile).write_gds(to),
                )
            except LayoutError as error:
                failure = error
            else:
                return target.finish_layout(gds, name, name, self.amplifier.guards)
        raise LayoutError(f"{name}: {failure}")

    def _worth_trying(self) -> list[Tile]:
        """A channel is slow to lay out, so slots that are likely to be too small are left out."""
        from layouts.tinytapeout import likely_area_um2, room_um

        needed = likely_area_um2(self.tile) if self.design.standalone else 0
        return [it for it in self.choices if prod(room_um(it.slot)) > needed] or self.choices[-1:]

    def checks(self, job: Job, gds: Path) -> Checks:
        """The amplifier's core by itself, and then the tile, in which it is laid out afresh."""
        tile, name, design = self.tile, self.tile.name, self.design
        check, alone = target.full_run(job, core_of(design), job.folder / "amplifier", None)
        yield "run", check

        job.progress("Checking DRC and LVS of the tile")
        (netlists := job.folder / "spice").mkdir()
        spice = physical.write_netlist(tile.netlist(), netlists / f"{name}.spice", "schematic")
        yield from physical.check(gds, spice, name, job.cache).items()
        job.progress("Extracting the tile")
        # A slot's pin has picofarads and no guard, so a net on one is simulated as unshielded.
        bare = {
            n: replace(g, drawn=False) for n, g in tile.circuit.guards.items() if n in tile.wiring
        }
        audited = replace(tile.circuit, guards=tile.circuit.guards | bare)
        pex, extracted = physical.extract(gds, audited, design.field_nets, None, job.cache)
        brief = {k: v for k, v in pex.items() if k in ("status", "message", "messages", "audits")}
        yield "pex", cast(Check, brief)
        assert extracted, "an extraction that passes has a netlist"
        delivered = in_place_of(extracted, tile.netlist().pins)
        physical.write_netlist(delivered, netlists / f"{name}.pex.spice", "extracted")

        # The tile has the amplifier's real load, but that of an OTA or a channel is off the chip.
        if not design.conditions.open_loop and not design.standalone:
            design = replace(design, conditions=design.conditions.replace(load_f=0))
        job.progress("Simulating the amplifier in the tile")
        inside = in_tile.amplifier(job, design, tile, self.amplifier, extracted)
        yield "in_tile", inside
        job.progress("Simulating the measurement")
        lab = in_tile.measurement(job, design, tile, extracted, inside["metrics"])
        yield "measurement", lab

        figures = {"alone": alone["metrics"]["layout"], "inside": inside["metrics"], "lab": lab}
        submission.write(job, design, tile, gds, self.author, figures)
        rules = slot_faults(job.folder)
        faults = [fault for found in rules.values() for fault in found]
        yield "slot", of_faults(faults, rules=list(rules))
        yield "fill", target.fill(gds, name, name, self.amplifier.guards)
        yield "signoff", target.signoff(job, gds, spice)
        dut = behind_pins(tile, extracted)
        yield (
            "bring_up",
            bring_up.write(job, design, bring_up.Bonded(tile.circuit, tile.wiring, dut)),
        )
