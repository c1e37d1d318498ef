"""Nets and devices, from a layout's masks alone."""

from verification.extract.devices import ExtractedDevice
from verification.extract.layout import Extraction, NetLabel, extract_layout

__all__ = ["ExtractedDevice", "Extraction", "NetLabel", "extract_layout"]
