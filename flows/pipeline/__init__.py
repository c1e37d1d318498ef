"""The steps from a design to a verdict, and the folder that a run leaves."""

from typing import TYPE_CHECKING

from pdk_cells._exports import lazily

if TYPE_CHECKING:
    from flows.pipeline.flow import run, simulate, write_gds
    from flows.pipeline.results import Results
    from flows.pipeline.saved_run import SavedRun, open_run
else:
    __getattr__, __dir__ = lazily(__name__)

__all__ = ["Results", "SavedRun", "open_run", "run", "simulate", "write_gds"]
