"""Parasitic extraction: capacitance from the 3D field, wire resistance, and well diodes."""

from verification.pex.array import ArrayPexResult, run_array_pex
from verification.pex.audit import GuardAudit, Leak
from verification.pex.field import Accuracy
from verification.pex.run import Imbalance, PexResult, run_pex

__all__ = [
    "Accuracy",
    "ArrayPexResult",
    "GuardAudit",
    "Imbalance",
    "Leak",
    "PexResult",
    "run_array_pex",
    "run_pex",
]
