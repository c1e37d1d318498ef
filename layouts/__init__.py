"""From a circuit and its intent to a layout: placement, routing, guards, arrays and frames."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from layouts.flow import lay_out
    from layouts.layout import Layout
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = ["Layout", "lay_out"]
