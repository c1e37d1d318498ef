"""The generators: one for each kind of part, from the part to its cell."""
