"""Circuits: parameters in; devices, nets and layout intent out.

The circuit model lies here, the amplifiers in `amplifiers`, and what they share in `blocks`.
"""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from topologies.blocks.sizes import Size
    from topologies.circuit import Circuit, Role
    from topologies.conditions import Conditions, Electrode, Loop
    from topologies.preset import Limit, Preset
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = ["Circuit", "Conditions", "Electrode", "Limit", "Loop", "Preset", "Role", "Size"]
