"""Reading SKY130 netlists as Xschem, Magic and CDL write them. Nothing in them is ever run."""

from verification.spice.flatten import read_spice

__all__ = ["read_spice"]
