"""Placement: where each cell goes."""
