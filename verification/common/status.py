"""The verdict of a check."""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    """Only `PASS` is ever shown as a pass."""

    PASS = "pass"
    FAIL = "fail"
    ERROR = "error"
    SKIPPED = "skipped"


def worst(statuses: Iterable[Status]) -> Status:
    """The verdict on several checks together. It is a pass only if there are some and all pass."""
    found = set(statuses)
    for status in (Status.FAIL, Status.ERROR, Status.SKIPPED):
        if status in found:
            return status
    return Status.PASS if found else Status.SKIPPED
