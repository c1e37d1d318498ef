"""The shuttles' frames as data."""
