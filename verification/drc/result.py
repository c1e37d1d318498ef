"""What a design rule check found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import klayout.db as kdb
from klayout import rdb

from pdk_cells.common.errors import InputError
from verification.common.status import Status


class ViolationJson(TypedDict):
    """A `Violation` as plain data."""

    rule: str
    message: str
    bbox_um: list[float]


@dataclass(frozen=True, order=True)
class Violation:
    """One place where a rule is broken."""

    rule: str
    message: str
    bbox_um: tuple[float, float, float, float]

    def to_json(self) -> ViolationJson:
        """The violation as plain data."""
        return {"rule": self.rule, "message": self.message, "bbox_um": list(self.bbox_um)}


@dataclass(frozen=True)
class DrcResult:
    """The violations in a cell, and the layers in it that no rule looked at."""

    top: str
    violations: tuple[Violation, ...]
    uncovered_layers: tuple[str, ...] = ()
    messages: tuple[str, ...] = ()
    #: Where only SkyWater's table objects. They fail nothing.
    advisories: tuple[Violation, ...] = ()

    @property
    def status(self) -> Status:
        """A pass if no rule is broken."""
        return Status.FAIL if self.violations else Status.PASS

    @property
    def rules(self) -> set[str]:
        """The names of the broken rules."""
        return {violation.rule for violation in self.violations}

    def to_json(self) -> dict[str, Any]:
        """The result as plain data."""
        return {
            "status": self.status.value,
            "top": self.top,
            "violations": [violation.to_json() for violation in self.violations],
            "advisories": [advisory.to_json() for advisory in self.advisories],
            "uncovered_layers": list(self.uncovered_layers),
            "messages": list(self.messages),
        }

    def write_lyrdb(self, path: str | Path) -> None:
        """Write the violations for KLayout's marker browser."""
        report = rdb.ReportDatabase("neuroamp DRC")
        report.description, report.top_cell_name = "neuroamp DRC", self.top
        cell = report.create_cell(self.top)
        categories = {rule: report.create_category(rule) for rule in sorted(self.rules)}
        for rule in sorted({advisory.rule for advisory in self.advisories}):
            categories[rule] = report.create_category(f"{rule} (advisory)")
        for violation in (*self.violations, *self.advisories):
            item = report.create_item(cell.rdb_id(), categories[violation.rule].rdb_id())
            item.add_value(kdb.DBox(*violation.bbox_um))
            item.add_value(violation.message)
        try:
            report.save(str(path))
        except RuntimeError as error:
            raise InputError(f"{path} can't be written: {error}") from None
