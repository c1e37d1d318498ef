"""A lab's own electrode, from the table of its impedance."""
