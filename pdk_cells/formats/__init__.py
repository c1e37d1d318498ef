"""Layouts as files and as other tools see them: GDS, SVG and gdsfactory."""
