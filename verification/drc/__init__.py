"""Design rule checks of any SKY130 layout."""

from verification.drc.check import check_cell, run_drc
from verification.drc.result import DrcResult, Violation

__all__ = ["DrcResult", "Violation", "check_cell", "run_drc"]
