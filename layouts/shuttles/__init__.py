"""A layout in a shuttle's frame."""
