"""Nets and devices, from a layout's masks alone."""

from verification.extract.devices import Device
from verification.extract.layout import Extraction, NetLabel, extract_layout

__all__ = ["Device", "Extraction", "NetLabel", "extract_layout"]
