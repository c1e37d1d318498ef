"""A design: a preset, the form that it is built in, and the user's changes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from flows.design.changes import DROPPED, Changes, Ends, merged, with_ends
from flows.design.forms import FORM_CONDITIONS, ChannelForm, Form
from flows.design.sources import users_code
from flows.design.spec import Spec
from topologies.conditions import Conditions
from topologies.figures import Limit, figure
from topologies.preset import Preset


@dataclass(frozen=True)
class Design:
    """A preset, a form and the user's changes, as `load_design` gives them.

    The three are kept apart, so the order in which they were set makes no difference.
    """

    preset: Preset[Any]
    form: Form = field(default_factory=Form)
    changes: Changes = field(default_factory=Changes)
    #: The keys of a design file that name the preset, if it is not one of neuroamp's own.
    source: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The preset's name."""
        return self.preset.name

    @property
    def summary(self) -> str:
        """A line for the top of the report."""
        return self.option("summary")

    def option(self, name: str) -> Any:
        """The user's value, or else the preset's, of a field such as `top_cell` or `vary`."""
        return self.changes.options.get(name, getattr(self.preset, name))

    @cached_property
    def params(self) -> Any:
        """The circuit's parameters."""
        changed = self.changes.parameters
        return self.preset.params.replace(**changed) if changed else self.preset.params

    @property
    def conditions(self) -> Conditions:
        """How it is tested."""
        return self.spec.conditions

    @property
    def limits(self) -> Mapping[str, Limit]:
        """What the layout must meet at the nominal point, by figure."""
        return self.spec.limits

    @property
    def limits_away(self) -> Mapping[str, Limit]:
        """What it must meet at the corners and in Monte Carlo."""
        return self.spec.limits_away

    @property
    def paper(self) -> Mapping[str, Limit]:
        """The figures of the paper that the preset follows."""
        return self.spec.paper

    @cached_property
    def spec(self) -> Spec:
        """The conditions and the limits together. A limit of the user's holds at every point."""
        with users_code(self.source.get("topology")):
            usual = self.form.tested(self.preset).at(self.params)
        nominal = self.form.meant(self.changes.limits)
        away = merged(nominal, self.form.meant(self.changes.corner_limits))
        if any(figure(key).is_noise and ends != DROPPED for key, ends in nominal.items()):
            usual = replace(usual, usual_noise_limits={})
        named = {*usual.limits, *(usual.corner_limits or ()), *away}
        return Spec(
            conditions=usual.conditions.replace(**self.changes.conditions),
            limits=with_ends(usual.limits, nominal),
            limits_away=with_ends(usual.limits_away, away),
            paper=usual.paper,
            min_yield=self.option("min_yield"),
            incidental=frozenset(usual.limits_away.keys() - named),
        )

    def with_params(self, params: Any) -> Self:
        """The same design with other parameters, which the preset's limits follow."""
        usual = self.preset.params
        changed = {key: value for key, value in params if value != getattr(usual, key)}
        return replace(self, changes=replace(self.changes, parameters=changed))

    def with_limits_held(self) -> Self:
        """The same design with the limits that follow a parameter made the user's own."""

        def held(limits: Mapping[str, Limit]) -> dict[str, Ends]:
            keys = (key for key in self.preset.follows if key in {*self.limits, *self.limits_away})
            return {key: asdict(limits.get(key, Limit())) for key in keys}

        changes = replace(
            self.changes,
            limits={**self.changes.limits, **held(self.limits)},
            corner_limits={**self.changes.corner_limits, **held(self.limits_away)},
        )
        return replace(self, changes=changes)

    def core(self) -> "Design":
        """A channel's core, without the load, benches and limits that are the channel's alone."""
        if not isinstance(self.form, ChannelForm):
            return self
        shared = {*self.preset.limits, *self.preset.limits_away}

        def its_own(limits: Mapping[str, Ends]) -> dict[str, Ends]:
            return {
                key: ends
                for key, ends in self.form.meant(limits).items()
                if figure(key).base or (key in shared and not figure(key).of_core)
            }

        conditions = self.changes.conditions
        changes = replace(
            self.changes,
            conditions={key: conditions[key] for key in conditions if key not in FORM_CONDITIONS},
            limits=its_own(self.changes.limits),
            corner_limits=its_own(self.changes.corner_limits),
        )
        return replace(self, form=Form(), changes=changes)
