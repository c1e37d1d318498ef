"""The amplifiers: a file for each, and a line for it in `catalogue`."""
