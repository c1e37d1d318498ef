"""Whether what a circuit matches is drawn matched, judged from the GDS."""
