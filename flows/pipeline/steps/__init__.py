"""The steps that forms are made of. Each adds checks and figures to a run, and judges no run."""
