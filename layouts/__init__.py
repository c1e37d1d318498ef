"""From a circuit and its intent to a layout: placement, routing, guards, arrays and frames."""

from layouts.layout import Layout, lay_out

__all__ = ["Layout", "lay_out"]
