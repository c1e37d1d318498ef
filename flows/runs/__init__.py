"""What a run leaves: its folder, its results, and the rules on which files may be replaced."""
