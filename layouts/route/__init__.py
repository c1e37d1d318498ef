"""Routing: the wires and shields between placed cells."""
