from .blocks.sizes import Size as Size
from .circuit import Circuit as Circuit
from .circuit import Role as Role
from .conditions import Conditions as Conditions
from .conditions import Electrode as Electrode
from .conditions import Loop as Loop
from .figures import Limit as Limit
from .preset import Preset as Preset
