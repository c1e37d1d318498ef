"""Analysis of chopped and switched circuits, which have a periodic steady state and no DC one."""
