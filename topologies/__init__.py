"""Circuits: parameters in; devices, nets and layout intent out.

The circuit model lies here, the amplifiers in `amplifiers`, and what they share in `blocks`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
