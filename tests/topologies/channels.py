"""The presets that can be channels."""

from topologies.amplifiers.catalogue import PRESETS
from topologies.forms import is_clocked

CHANNELS = [name for name, preset in PRESETS.items() if preset.channel]
CLOCKED_CHANNELS = [name for name in CHANNELS if is_clocked(PRESETS[name], PRESETS[name].params)]
