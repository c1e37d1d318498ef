"""The circuit model: pins, parts, layout intent, and instances of other circuits."""

from topologies.circuit.faults import MOST_PARTS, check_size
from topologies.circuit.hierarchy import Circuit, Instance, Protection
from topologies.circuit.intent import Floating, Grid, Guard, Inclusion, Match, Unmatched
from topologies.circuit.pins import Pin, Role

__all__ = [
    "MOST_PARTS",
    "Circuit",
    "Floating",
    "Grid",
    "Guard",
    "Inclusion",
    "Instance",
    "Match",
    "Pin",
    "Protection",
    "Role",
    "Unmatched",
    "check_size",
]
