"""A second opinion from the shuttle's own decks."""

from verification.signoff.result import SignoffResult, ToolCheck
from verification.signoff.run import run_signoff, shuttle_drc

__all__ = ["SignoffResult", "ToolCheck", "run_signoff", "shuttle_drc"]
