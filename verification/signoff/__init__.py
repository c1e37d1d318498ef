"""A second opinion from the shuttle's own decks."""

from verification.signoff.result import Check, SignoffResult
from verification.signoff.run import run_signoff, shuttle_drc

__all__ = ["Check", "SignoffResult", "run_signoff", "shuttle_drc"]
