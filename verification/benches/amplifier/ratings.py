"""How near each device rests to its voltage ratings."""

from verification.benches.bench import Feature, Reading, Table, bench, metrics
from verification.sim.stress import Stress
from verification.sim.testbench import Testbench, stresses_at_rest


def stress_reading(found: list[Stress], method: str) -> Reading:
    """The worst device's share of its rating, and a table of the worst ten."""
    if not found:
        return Reading()
    rows = [[s.device, s.model, s.terminals, " ".join(s.nets), s.volts, s.rating_v] for s in found]
    columns = ["Device", "Model", "Terminals", "Nets", "Voltage (V)", "Rating (V)"]
    return Reading(
        metrics(method, rating_pct=100 * found[0].share),
        tables={"ratings": Table("Devices nearest to their ratings", columns, rows[:10])},
    )


@bench(gives=["rating_pct"], needs=Feature.NO_CLOCK, safety=True)
def ratings(tb: Testbench) -> Reading:
    """The margin at rest. Any bench fails that finds a device over a rating, then or in motion."""
    return stress_reading(tb.shared(stresses_at_rest), "operating point")
