"""Running ngspice on the foundry models: decks, operating points, sweeps and their cache."""
