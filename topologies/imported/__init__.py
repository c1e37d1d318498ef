"""A circuit from a user's netlist, and the layout intent that is found in it."""
