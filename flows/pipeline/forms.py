"""The steps of each form: the flow at a glance. The sweeps follow them, and then the verdict."""

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.forms import ArrayForm, ChannelForm, ChipForm, Form
from flows.design.spec import Spec
from flows.pipeline.run import Step
from flows.pipeline.steps import array, chip
from flows.pipeline.steps.amplifier import AMPLIFIER, SIMULATE
from flows.pipeline.steps.channels import JUDGE_CHANNELS
from flows.pipeline.steps.core import BUILD_CORE
from flows.pipeline.steps.layout import CHECK_DRC_AND_LVS, LAY_OUT, TAKE_AREA
from flows.pipeline.steps.pads import COST_PADS
from verification.benches.catalogue import gives, in_a_chip, selected

_STEPS: dict[type[Form], tuple[Step, ...]] = {
    Form: (*AMPLIFIER, COST_PADS),
    ArrayForm: (
        LAY_OUT,
        CHECK_DRC_AND_LVS,
        array.CUT_CELL,
        TAKE_AREA,
        *SIMULATE,
        array.EXTRACT_WHOLE,
        JUDGE_CHANNELS,
        array.TOGETHER,
    ),
    ChannelForm: (*AMPLIFIER, BUILD_CORE),
    ChipForm: (
        *AMPLIFIER,
        chip.COMPARE_LEADS,
        JUDGE_CHANNELS,
        chip.LABEL_SUPPLY,
        BUILD_CORE,
        chip.TOGETHER,
    ),
}


def steps_of(form: Form) -> tuple[Step, ...]:
    """The steps that take a form from its circuit to its figures at the nominal point."""
    return tuple(step for step in _STEPS[type(form)] if step is not COST_PADS or form.pads)


def spec_of_a_run(design: Design) -> Spec:
    """What `run` judges. A chip goes without a channel's slow benches, unless the user needs them.

    The transient of the whole chip stands in for some, and a tapeout runs them all.
    """
    if not isinstance(design.form, ChipForm) or "benches" in design.changes.conditions:
        return design.spec
    circuit = circuit_of(design)
    every = selected(design.conditions, circuit)
    asked = (*design.changes.limits, *design.changes.corner_limits)
    limited = [key for key in asked if key in design.spec.limited]
    kept = [
        bench
        for bench in every
        if in_a_chip([bench], circuit) or any(gives([bench], key, circuit) for key in limited)
    ]
    swept = selected(design.conditions, circuit, nominal=False)
    return design.spec.under(benches=kept, sweep_benches=swept).on(
        lambda key: gives(kept, key, circuit) or not gives(every, key, circuit)
    )
