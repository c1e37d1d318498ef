"""What a run looks like: `report.html`, its plots, and pictures of layouts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
