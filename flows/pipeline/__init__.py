"""The steps from a design to a verdict."""
