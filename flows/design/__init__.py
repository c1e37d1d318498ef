"""A design is a preset, a form and the user's changes. This reads one, and writes it back."""
