"""Parasitic extraction: capacitance from the 3D field, wire resistance, and well diodes."""

from verification.pex.audit import GuardAudit, Leak
from verification.pex.field import Accuracy
from verification.pex.run import Imbalance, PexResult, run_pex

__all__ = ["Accuracy", "GuardAudit", "Imbalance", "Leak", "PexResult", "run_pex"]
