"""The routing grid, cuts, and how a cell fits among its neighbours."""
