"""Reading SKY130 netlists as Xschem, Magic and CDL write them. Nothing in them is ever run."""

from verification.spice.flatten import pins_in, read_spice, schematic_of, top_name

__all__ = ["pins_in", "read_spice", "schematic_of", "top_name"]
