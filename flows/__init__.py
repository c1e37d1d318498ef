"""Design files, steps, the run folder, the report and the `neuroamp` command."""

from flows.design import design_text, load_design
from flows.pipeline import run, write_gds

__all__ = ["design_text", "load_design", "run", "write_gds"]
