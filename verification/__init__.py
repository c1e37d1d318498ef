"""DRC, LVS, extraction and simulation. Physical checks read nothing but the GDS."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from verification.benches.bench import Metric, Reading, bench
    from verification.drc import DrcResult, run_drc
    from verification.lvs import LvsResult, run_lvs
    from verification.pex import PexResult, run_pex
    from verification.signoff import SignoffResult, run_signoff
    from verification.sim.characterise import characterise
    from verification.sim.dut import Dut
    from verification.sim.points import Point, corner_points, monte_carlo_points
    from verification.sim.results import PointResult
    from verification.sim.testbench import Testbench
    from verification.spice import read_spice
    from verification.status import Status
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = [
    "DrcResult",
    "Dut",
    "LvsResult",
    "Metric",
    "PexResult",
    "Point",
    "PointResult",
    "Reading",
    "SignoffResult",
    "Status",
    "Testbench",
    "bench",
    "characterise",
    "corner_points",
    "monte_carlo_points",
    "read_spice",
    "run_drc",
    "run_lvs",
    "run_pex",
    "run_signoff",
]
