"""Layouts that are made of finished layouts: rows of blocks, pads and leads."""
