"""Judge a drawing from its GDS, as the flow does."""

from verification.drc import run_drc
from verification.lvs import run_lvs


def faults(gds, netlist):
    """What DRC and LVS find, as text."""
    drc, lvs = run_drc(gds, strict=True), run_lvs(gds, netlist)
    found = [f"{v.rule} at {v.bbox_um}" for v in drc.violations[:5]]
    found += [mismatch.message for mismatch in lvs.mismatches[:5]]
    assert found or drc.status == lvs.status == "pass"
    return found
