from flows import *  # noqa: F403
from layouts import *  # noqa: F403
from pdk_cells import *  # noqa: F403
from topologies import *  # noqa: F403
from verification import *  # noqa: F403
