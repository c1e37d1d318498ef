"""A Tiny Tapeout submission: the rules of its slot, and its measurement through the pins."""
