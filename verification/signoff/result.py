"""What the outside tools said."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from verification.common.status import Status, worst
from verification.drc.result import Violation

_MAX_LISTED = 5000


@dataclass(frozen=True)
class ToolCheck:
    """One outside tool's verdict."""

    status: Status
    message: str = ""
    violations: tuple[Violation, ...] = ()
    #: What only one of the shuttles refuses. They fail nothing here.
    advisories: tuple[Violation, ...] = ()

    @classmethod
    def of(cls, violations: Iterable[Violation]) -> "ToolCheck":
        """The verdict of a design rule check that ran to its end."""
        found = sorted(set(violations))
        if not found:
            return cls(Status.PASS)
        rules = ", ".join(sorted({violation.rule for violation in found}))
        return cls(Status.FAIL, f"{len(found)} violations of {rules}", tuple(found[:_MAX_LISTED]))

    def to_json(self) -> dict[str, Any]:
        """The verdict as plain data."""
        return {
            "status": self.status.value,
            "message": self.message,
            "violations": [violation.to_json() for violation in self.violations],
            "advisories": [advisory.to_json() for advisory in self.advisories],
        }


@dataclass(frozen=True)
class SignoffResult:
    """Every tool's verdict, by name."""

    checks: dict[str, ToolCheck]

    @property
    def status(self) -> Status:
        """A pass only if every tool ran and passed."""
        return worst(check.status for check in self.checks.values())

    def to_json(self) -> dict[str, Any]:
        """The verdicts as plain data."""
        checks = {name: check.to_json() for name, check in self.checks.items()}
        return {"status": self.status.value, "checks": checks}
