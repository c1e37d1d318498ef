"""What a design is held to, once its preset, its form and its user have each had their say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from topologies.conditions import Conditions
from topologies.figures import Limit


@dataclass(frozen=True)
class Spec:
    """How a circuit is tested, and the range that each limited figure must lie in."""

    conditions: Conditions
    limits: Mapping[str, Limit]
    #: At the corners and in Monte Carlo.
    limits_away: Mapping[str, Limit]
    paper: Mapping[str, Limit]
    #: The share of Monte Carlo runs that must pass.
    min_yield: float
    #: Those of `limits_away` that nobody asked for by name. They hold if a bench gives the figure.
    incidental: frozenset[str] = frozenset()

    @property
    def limited(self) -> list[str]:
        """The figures that must be found, because someone has set a limit on them."""
        away = (key for key in self.limits_away if key not in self.incidental)
        return list(dict.fromkeys((*self.limits, *away)))

    def on(self, wanted: Callable[[str], object]) -> Self:
        """The same with limits on the wanted figures only."""
        return replace(
            self,
            limits={key: limit for key, limit in self.limits.items() if wanted(key)},
            limits_away={key: limit for key, limit in self.limits_away.items() if wanted(key)},
        )

    def under(self, **conditions: Any) -> Self:
        """The same under other conditions."""
        return replace(self, conditions=self.conditions.replace(**conditions))
