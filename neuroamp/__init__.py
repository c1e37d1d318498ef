"""From a few parameters to a guarded, verified neural-recording amplifier on SKY130.

    import neuroamp

    design = neuroamp.load_design("lcn", ["bias_a=25n"])
    neuroamp.lay_out(neuroamp.circuit_of(design)).write_gds("lcn.gds")
    print(neuroamp.run(design, "runs/lcn")["status"])

It has every name that the five packages export.
"""

from typing import Any

import flows
import layouts
import pdk_cells
import topologies
import verification

_HOMES = {
    name: package
    for package in (flows, layouts, pdk_cells, topologies, verification)
    for name in package.__all__
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'neuroamp' has no attribute {name!r}")
    return getattr(_HOMES[name], name)


def __dir__() -> list[str]:
    return list(__all__)
