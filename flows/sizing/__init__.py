"""Sizing a design to its limits, with the layout in the loop."""

from flows.sizing.search import size

__all__ = ["size"]
