"""A design's way to a package: `design`, `pipeline`, `report`, `sizing` and `packaging`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
