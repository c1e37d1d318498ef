"""Holds every built-in bench that any test runs to the figures that it declares."""

import pytest

from verification.benches.bench import declaration_of
from verification.sweep import tasks


def checked(procedure, reading):
    """The reading, once each of its figures is seen to be declared, and in its declared unit."""
    bench = declaration_of(procedure)
    for key, metric in reading.metrics.items():
        units = [found.unit for figure in bench.figures if (found := figure.named(key))]
        assert metric.unit in units, f"{bench.name} does not declare {key} in {metric.unit}"
    return reading


def read(procedure, tb):
    return checked(procedure, procedure(tb))


@pytest.fixture(scope="session", autouse=True)
def figures_are_declared():
    plain = tasks._read

    def read_and_check(tb, procedure):
        reading = plain(tb, procedure)
        return checked(procedure, reading) if declaration_of(procedure).is_built_in else reading

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "_read", read_and_check)
        yield
