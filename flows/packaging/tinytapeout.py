"""A Tiny Tapeout submission: the tile, its checks, its simulated measurement and its papers."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any, cast

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.packaging import bring_up, in_tile, submission, target
from flows.packaging.job import Job
from flows.packaging.scope import in_full
from flows.pipeline import physical
from flows.runs.checks import PexCheck, SlotCheck, of_faults
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.parts.netlist import Netlist
from pdk_cells.shuttles import tinytapeout as tt
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
from topologies.shuttles.tinytapeout import Tile
from verification.benches.chip.lab import behind_pins
from verification.shuttles.tinytapeout import slot_faults
from verification.sim.stock import in_place_of


class TinyTapeout:
    """One amplifier in an analog slot: the one given, or else the smallest that it fits."""

    def __init__(self, design: Design, tiles: str | None, author: str | None) -> None:
        if design.form != design.form.bare():
            raise InputError("a Tiny Tapeout tile holds one channel and has no pads of its own")
        self.design, self.amplifier, self.author = design, circuit_of(design).flattened(), author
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
            job.means.progress(f"Laying out {name} in the {self.tile.slot.tiles} slot")
            try:
                physical.drawn(
                    repr(self.tile),
                    gds,
                    job.means.cache,
                    lambda to: lay_out_tile(self.tile).write_gds(to),
                )
            except LayoutError as error:
                failure = error
            else:
                return target.finish_layout(gds, name, name, self.amplifier.all_guards)
        raise LayoutError(f"{name}: {failure}")

    def _worth_trying(self) -> list[Tile]:
        """A channel is slow to lay out, so slots that are likely to be too small are left out."""
        from layouts.shuttles.tinytapeout import likely_area_um2, room_um

        needed = likely_area_um2(self.tile) if self.amplifier.register else 0
        return [tile for tile in self.choices if prod(room_um(tile.slot)) > needed] or self.choices[
            -1:
        ]

    def check(self, job: Job, gds: Path) -> None:
        """The tile, and beside it the amplifier by itself, for the figures that a tile hides."""
        extracted = self._check_layout(job, gds)
        design, core, waived = self.design, self.design.core(), job.scope.waived
        spec = in_full(design, waived)
        with ExitStack() as runs:
            folder = job.folder / "amplifier"
            alone = runs.enter_context(
                job.run("run", core, in_full(core, waived), folder, job.plan())
            )
            hidden = in_tile.channel_alone(spec, self.amplifier)
            if self.amplifier.register and hidden.limited:
                folder, plan = job.scratch / "channel", job.plan(report=False)
                if hidden.limits_away.keys() <= {"noise_rise_pct"}:
                    plan = replace(plan, corners=False, mc=0)
                runs.enter_context(job.run("channel", design, hidden, folder, plan))
            # The tile has the amplifier's real load. An OTA's or a channel's is off the chip.
            if not spec.conditions.open_loop and not self.amplifier.register:
                spec = spec.under(load_f=0)
            inside = in_tile.InTile(job, design, spec, self.tile, partial(self._netlist, job, gds))
            job.record("in_tile", direct := inside.at_nominal())
            job.means.progress("Simulating the measurement")
            lab = in_tile.measurement(job, spec.conditions, self.tile, extracted, direct["metrics"])
            job.record("measurement", lab)
            values = {key: metric.value for key, metric in alone.metrics.items()}
            self._submit(job, gds, {"alone": values, "inside": direct["metrics"], "lab": lab})
            at_pins = behind_pins(self.tile, extracted)
            bonded = bring_up.Bonded(self.tile.circuit, self.tile.pin_of, at_pins)
            job.record("bring_up", bring_up.write(job, spec, bonded))
            inside.sweep()

    def _check_layout(self, job: Job, gds: Path) -> Netlist:
        """The checks that simulate nothing. Gives the extracted tile."""
        name, schematic = self.tile.name, self.tile.netlist()
        (netlists := job.folder / "spice").mkdir()
        spice = physical.write_netlist(schematic, netlists / f"{name}.spice", "schematic")
        target.check_drc_and_lvs(job, gds, spice)
        job.record("fill", target.fill(gds, name, name, self.amplifier.all_guards))
        job.record("signoff", target.signoff(job, gds, spice))
        job.means.progress("Extracting the tile")
        nets = self.design.preset.field_nets
        pex, extracted = physical.extract(gds, self._audited, nets, None, job.means.cache)
        brief = {k: v for k, v in pex.items() if k in ("status", "message", "messages", "audits")}
        job.record("pex", cast(PexCheck, brief))
        assert extracted, "an extraction that passes has a netlist"
        delivered = in_place_of(extracted, schematic.pins)
        physical.write_netlist(delivered, netlists / f"{name}.pex.spice", "extracted")
        return extracted

    def _submit(self, job: Job, gds: Path, figures: dict[str, Any]) -> None:
        submission.write(job, self.design, self.tile, gds, self.author, figures)
        rules = slot_faults(job.folder)
        faults = [fault for found in rules.values() for fault in found]
        job.record("slot", SlotCheck(**of_faults(faults), rules=list(rules)))

    def _netlist(self, job: Job, gds: Path, wiring: Wiring) -> Netlist:
        nets = self.design.preset.field_nets
        return physical.extracted(gds, self._audited, nets, None, job.means.cache, wiring)[1]

    @property
    def _audited(self) -> Circuit:
        """A slot's pin has picofarads and no guard, so a net on one is simulated as unshielded."""
        c, on_pins = self.tile.circuit, self.tile.pin_of
        bare = {
            net: replace(guard, drawn=False)
            for net, guard in c.all_guards.items()
            if net in on_pins
        }
        return replace(c, guards=c.guards | bare)
