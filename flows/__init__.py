"""Design files, steps, run folders, reports and the `neuroamp` command."""
