"""The presets that can be channels."""

from topologies.amplifiers.catalogue import PRESETS
from topologies.circuit import Role

CHANNELS = [name for name, preset in PRESETS.items() if preset.channel]
CLOCKED_CHANNELS = [
    name for name in CHANNELS if PRESETS[name].build(PRESETS[name].params).pins_of(Role.CLOCK)
]
