"""From a design to a package that a shuttle accepts."""
