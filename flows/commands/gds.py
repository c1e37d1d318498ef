"""`neuroamp gds`."""

import flows
from flows.commands.options import DesignName, Folder, Json, Settings, folder_for
from flows.commands.progress_display import showing_progress
from flows.commands.terminal import finish
from flows.common.quantities import show


def command(
    design: DesignName, out: Folder = None, settings: Settings = None, as_json: Json = False
) -> None:
    """Write the layout and the schematic netlist, unchecked."""
    from flows.runs.matching import matching_lines

    with showing_progress():
        result = flows.write_gds(flows.load_design(design, settings or ()), folder_for(design, out))
    area = show(result["area_mm2"], "mm²")
    wrote = f"Wrote {result['gds']} ({area}) and {result['spice']}, unchecked"
    finish(result, as_json, [*matching_lines(result["matching"]), wrote])
