"""A second opinion from the shuttle's own decks."""

from verification.signoff.tools import Check, SignoffResult, run_signoff, shuttle_drc

__all__ = ["Check", "SignoffResult", "run_signoff", "shuttle_drc"]
