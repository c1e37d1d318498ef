"""Circuits that are made of whole circuits: arrays, recording chips, and their pads."""
