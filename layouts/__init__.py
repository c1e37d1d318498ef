"""From a circuit and its intent to a layout: placement, routing, guards, arrays and frames."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
