"""The benches that a standalone channel adds, with a clock or without."""
