"""A Tiny Tapeout submission: the tile, its checks, its simulated measurement and its papers."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any, cast

from flows.design import Design, circuit_of
from flows.design.standalone import core_of
from flows.packaging import bring_up, in_tile, submission, target
from flows.packaging.scope import in_full
from flows.packaging.target import Checks, Job, of_faults
from flows.pipeline import physical
from flows.runs.results import Check
from pdk_cells.common.errors import InputError, LayoutError, ToolError
from pdk_cells.parts.netlist import Netlist
from pdk_cells.shuttles import tinytapeout as tt
from pdk_cells.sky130.wiring import Wiring
from topologies.shuttles.tinytapeout import Tile
from verification.chip.lab import behind_pins
from verification.shuttles.tinytapeout import slot_faults
from verification.sim.stock import in_place_of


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
        from layouts.shuttles.tinytapeout import lay_out_tile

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
        from layouts.shuttles.tinytapeout import likely_area_um2, room_um

        needed = likely_area_um2(self.tile) if self.design.standalone else 0
        return [it for it in self.choices if prod(room_um(it.slot)) > needed] or self.choices[-1:]

    def checks(self, job: Job, gds: Path) -> Checks:
        """The tile, and beside it the amplifier by itself, for the figures that a tile hides."""
        tile, name, design = self.tile, self.tile.name, self.design
        (netlists := job.folder / "spice").mkdir()
        spice = physical.write_netlist(tile.netlist(), netlists / f"{name}.spice", "schematic")
        yield from target.drc_and_lvs(job, gds, spice)
        yield "fill", target.fill(gds, name, name, self.amplifier.guards)
        yield "signoff", target.signoff(job, gds, spice)
        job.progress("Extracting the tile")
        pex, extracted = self._extract(job, gds, "typical")
        brief = {k: v for k, v in pex.items() if k in ("status", "message", "messages", "audits")}
        yield "pex", cast(Check, brief)
        assert extracted, "an extraction that passes has a netlist"
        delivered = in_place_of(extracted, tile.netlist().pins)
        physical.write_netlist(delivered, netlists / f"{name}.pex.spice", "extracted")

        core, channel = in_full(core_of(design), job.scope.waived), in_tile.channel_alone(design)
        check, alone = target.nominal_run(job, core, job.folder / "amplifier", None)
        yield "run", check
        if channel:
            yield "channel", target.nominal_run(job, channel, job.scratch / "channel", None)[0]
        # The tile has the amplifier's real load, but that of an OTA or a channel is off the chip.
        if not design.conditions.open_loop and not design.standalone:
            design = replace(design, conditions=design.conditions.replace(load_f=0))
        job.progress("Simulating the amplifier in the tile")
        inside = in_tile.amplifier(job, design, tile, self.amplifier, extracted)
        yield "in_tile", inside
        job.progress("Simulating the measurement")
        lab = in_tile.measurement(job, design, tile, extracted, inside["metrics"])
        yield "measurement", lab

        figures = {"alone": alone, "inside": inside["metrics"], "lab": lab}
        submission.write(job, design, tile, gds, self.author, figures)
        rules = slot_faults(job.folder)
        faults = [fault for found in rules.values() for fault in found]
        yield "slot", of_faults(faults, rules=list(rules))
        bonded = bring_up.Bonded(tile.circuit, tile.wiring, behind_pins(tile, extracted))
        yield "bring_up", bring_up.write(job, design, bonded)
        if not job.sweeps:
            return

        def wired(wiring: Wiring) -> Netlist:
            pex, netlist = self._extract(job, gds, wiring)
            if netlist is None:
                raise ToolError(f"extraction with {wiring} wiring: {pex.get('message')}")
            return netlist

        yield "run", target.swept_run(job, core, job.folder / "amplifier", None)
        yield from in_tile.sweeps(job, design, tile, self.amplifier, wired)
        if channel and channel.limits_away.keys() - {"noise_rise_pct"}:
            yield "channel", target.swept_run(job, channel, job.scratch / "channel", None)

    def _extract(self, job: Job, gds: Path, wiring: Wiring) -> tuple[Check, Netlist | None]:
        """A slot's pin has picofarads and no guard, so a net on one is simulated as unshielded."""
        c, on_pins = self.tile.circuit, self.tile.wiring
        bare = {
            net: replace(guard, drawn=False) for net, guard in c.guards.items() if net in on_pins
        }
        audited = replace(c, guards=c.guards | bare)
        return physical.extract(gds, audited, self.design.field_nets, None, job.cache, wiring)
