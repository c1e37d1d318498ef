"""The wiring grid, cuts, and how a cell fits among its neighbours."""
