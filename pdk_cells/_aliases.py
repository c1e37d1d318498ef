"""The import paths of earlier releases. Nothing in neuroamp uses them.

It lies in the lowest package because every other one imports that first.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

#: Where an old `module`, or an old `module:name`, now is. A name goes by its module's present path.
MOVED = {
    "flows.array": "flows.pipeline.array",
    "flows.changes": "flows.design.overrides",
    "flows.datasheet": "flows.pipeline.datasheet",
    "flows.design:MIGRATIONS": "flows.design.loading:MIGRATIONS",
    "flows.devices": "flows.pipeline.device_names",
    "flows.extras": "flows.pipeline.added_figures",
    "flows.findings": "flows.check_messages",
    "flows.folder": "flows.pipeline.run_folder",
    "flows.names": "pdk_cells.spelling",
    "flows.netlist_file": "flows.pipeline.extracted_file",
    "flows.overwrite": "flows.pipeline.overwrite",
    "flows.pads": "flows.pipeline.pads",
    "flows.physical": "flows.pipeline.physical",
    "flows.picture": "flows.report.picture",
    "flows.pipeline.physical:Check": "flows.pipeline.results:Check",
    "flows.pipeline.steps:verdict": "flows.pipeline.datasheet:verdict",
    "flows.plots": "flows.report.plots",
    "flows.saved": "flows.pipeline.saved_run",
    "flows.sizing.front:Pair": "flows.sizing.front:TradePoint",
    "flows.sizing.judge:Key": "flows.sizing.judge:FigureAt",
    "flows.sources": "flows.design.sources",
    "flows.steps": "flows.pipeline.steps",
    "flows.toml": "flows.design.toml",
    "flows.user_netlist": "flows.design.user_netlist",
    "layouts.board": "layouts.routing_grid",
    "layouts.hard_macro:sealed": "layouts.hard_macro:as_hard_macro",
    "layouts.joins": "layouts.well_bridges",
    "layouts.layout:assemble": "layouts.wiring:assemble",
    "layouts.layout:connect": "layouts.wiring:connect",
    "layouts.layout:lay_out": "layouts.flow:lay_out",
    "layouts.routing_grid:Board": "layouts.routing_grid:RoutingGrid",
    "layouts.sealed": "layouts.hard_macro",
    "pdk_cells.cell_builder:Sketch": "pdk_cells.cell_builder:CellBuilder",
    "pdk_cells.cell_layout:Drawing": "pdk_cells.cell_layout:CellLayout",
    "pdk_cells.contacts:stack": "pdk_cells.via_stack:stack",
    "pdk_cells.draw": "pdk_cells.block_layout",
    "pdk_cells.drawing": "pdk_cells.cell_layout",
    "pdk_cells.fingers:Run": "pdk_cells.fingers:FingerRun",
    "pdk_cells.sketch": "pdk_cells.cell_builder",
    "topologies.blocks.stages:Network": "topologies.blocks.stages:GainNetwork",
    "topologies.capacitive_feedback": "topologies.amplifiers.capacitive_feedback",
    "topologies.chopper": "topologies.amplifiers.chopper",
    "topologies.chopper_blocks": "topologies.blocks.chopping",
    "topologies.current_reuse": "topologies.amplifiers.current_reuse",
    "topologies.estimates": "topologies.blocks.estimates",
    "topologies.inverter_stack": "topologies.amplifiers.inverter_stack",
    "topologies.lcn": "topologies.amplifiers.lcn",
    "topologies.lcn_presets": "topologies.amplifiers.lcn_presets",
    "topologies.measurement": "topologies.blocks.measurement",
    "topologies.pads": "topologies.blocks.pads",
    "topologies.presets": "topologies.amplifiers.catalogue",
    "topologies.sizes": "topologies.blocks.sizes",
    "topologies.stages": "topologies.blocks.stages",
    "verification.benches.noise:Pair": "verification.benches.noise:NoiseAndNef",
    "verification.extract.devices:Device": "verification.extract.devices:ExtractedDevice",
    "verification.extract.devices:Point": "verification.extract.devices:Place",
    "verification.extract:Device": "verification.extract:ExtractedDevice",
    "verification.periodic.benches:Response": "verification.periodic.benches:PeriodicResponse",
    "verification.pex.parasitics:Pair": "verification.pex.parasitics:NetPair",
    "verification.pex.resistance:Network": "verification.pex.resistance:ResistorNetwork",
    "verification.signoff.result:Check": "verification.signoff.result:ToolCheck",
    "verification.signoff:Check": "verification.signoff:ToolCheck",
    "verification.sim.library:Block": "verification.sim.library:ModelScope",
    "verification.sim.library:Library": "verification.sim.library:ModelLibrary",
    "verification.sim.models:Device": "verification.sim.models:DeckDevice",
    "verification.spice.cards:MAX_INCLUDES": "verification.spice.includes:MAX_INCLUDES",
    "verification.spice.cards:Library": "verification.spice.cards:SpiceFile",
}
_WITH_OLD_NAMES = {old.partition(":")[0] for old in MOVED if ":" in old}


def moved(module: str, name: str) -> Any:
    """What a module's attribute has become. Raises `AttributeError` if it never had one."""
    if (new := MOVED.get(f"{module}:{name}") or MOVED.get(f"{module}.{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, attribute = new.partition(":")
    return getattr(import_module(home), attribute) if attribute else import_module(home)


class _OldModule(Loader):
    """Gives the new module itself, so that a change made through one name shows through both."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


class _OldNames(SourceFileLoader):
    """Loads a module as usual, and has it answer to its old names too."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).setdefault("__getattr__", lambda name: moved(module.__name__, name))


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, _OldModule())
        spec = PathFinder.find_spec(name, path) if name in _WITH_OLD_NAMES else None
        if spec and spec.origin:
            spec.loader = _OldNames(name, spec.origin)
        return spec


sys.meta_path.insert(0, _Finder())
