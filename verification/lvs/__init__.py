"""Layout against schematic: devices, sizes, bulks and pin names."""

from verification.lvs.check import LvsResult, Mismatch, run_lvs

__all__ = ["LvsResult", "Mismatch", "run_lvs"]
