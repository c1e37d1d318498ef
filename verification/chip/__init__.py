"""Circuits of instances: the channels of an array or a recording chip, and protected pins.

`channels` has the one interface to an extracted layout of channels, and `extraction` gives it.
"""
