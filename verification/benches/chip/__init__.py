"""The benches of several channels together, and of a chip in the lab."""
