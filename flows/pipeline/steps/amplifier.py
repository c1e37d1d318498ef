"""The steps that every form shares, and the way that any list of steps is taken."""

from flows.pipeline.judging import stop_if_failed, take
from flows.pipeline.run import Run
from flows.pipeline.steps.layout import (
    CHECK_DRC_AND_LVS,
    CHECK_ESD,
    CHECK_MATCHING,
    EXTRACT,
    LAY_OUT,
    TAKE_AREA,
    TAKE_LINEARITY,
    WRITE_USER_BENCH,
)
from flows.pipeline.steps.nominal import CHECK_CURRENTS, SIMULATE_LAYOUT, simulate_schematic
from verification.common.cores import meanwhile

#: From a layout that has been checked to its figures at the nominal point.
SIMULATE = (
    CHECK_MATCHING,
    EXTRACT,
    TAKE_LINEARITY,
    WRITE_USER_BENCH,
    SIMULATE_LAYOUT,
    CHECK_CURRENTS,
)
#: One amplifier, from its circuit on.
AMPLIFIER = (LAY_OUT, TAKE_AREA, CHECK_DRC_AND_LVS, CHECK_ESD, *SIMULATE)


def take_nominal_steps(run: Run) -> None:
    """Take a run's steps, with its schematic simulated beside them. Only the sweeps are left."""
    with meanwhile(lambda: simulate_schematic(run)) as schematic:
        for step in run.steps:
            schematic(False)  # if it has found bad input, that ends the run now
            take(run, [step])
        schematic(True)
    stop_if_failed(run, all_found=True)
