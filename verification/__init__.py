"""DRC, LVS, extraction and simulation. Physical checks read nothing but the GDS."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
