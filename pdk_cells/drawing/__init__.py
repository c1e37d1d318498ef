"""The tools that a generator draws with: cells, wells, shields, vias and rows of fingers."""
