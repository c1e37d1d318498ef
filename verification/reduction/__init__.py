"""A channel's netlist cut down to what its benches can tell, and the error that this may cost."""
