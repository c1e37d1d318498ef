from .flow import run as run
from .flow import simulate as simulate
from .flow import write_gds as write_gds
from .results import Results as Results
from .saved_run import SavedRun as SavedRun
from .saved_run import open_run as open_run
