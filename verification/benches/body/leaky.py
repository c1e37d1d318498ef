"""The amplifier with far more leakage than the models give, which is their least certain part."""

import numpy as np

from verification.benches.amplifier.recovery import GAIN_DB, gain_errors
from verification.benches.bench import STATIC, Cost, Reading, Table, bench, metrics
from verification.benches.waveforms import pwl
from verification.sim import analyses
from verification.sim.linear import linearise
from verification.sim.testbench import OUT, Testbench

LEAK_A = 100e-15
#: How long the leak flows each way, s. It could move 100 pF by 10 V in that time.
_FLOWS_S = 1e4
#: A net is tried if the leak would move it or another by this much, were the circuit linear, V.
_NOTICED_V = 1e-3


def _high_impedance_nets(tb: Testbench) -> list[str]:
    """Those that a MOSFET senses. A pseudo-resistor's gates, which are on its own ends, do not."""
    model, fets = tb.shared(linearise), (fet.nodes for fet in tb.devices if fet.kind == "m")
    sensed = {gate for drain, gate, source, _ in fets if gate not in (drain, source)}
    moved = LEAK_A * abs(model.transimpedance(0, np.eye(len(model.g)))).max(axis=0)
    nets = ((net, node) for net, node in tb.dut.nodes.items() if node in sensed)
    return [net for net, node in nets if moved[model.index[node]] > _NOTICED_V]


def _leaking(tb: Testbench, net: str) -> tuple[np.ndarray, np.ndarray]:
    """The changes of gain and of output with the leak flowing in, and then out."""
    name, times = f"leaky_{tb.dut.node(net)}", _FLOWS_S * np.array([0, 0.1, 1, 1.2, 2])
    deck = tb.deck(name, signal="dc 0", transient=True)
    leak = pwl(zip(times, LEAK_A * np.array([0, 1, 1, -1, -1]), strict=True))
    deck.circuit.I("tb_leak", 0, tb.dut.node(net), f"dc 0 {leak}")
    deck.options["maxord"] = 1
    (plot,) = tb.run(deck, analyses.tran(times[-1], step_s=1, max_step_s=_FLOWS_S / 10))
    ends = [int(np.argmin(abs(plot.x - time))) for time in times[2::2]]
    return gain_errors(tb, name, plot.vectors, ends), plot[OUT][ends] - plot[OUT][0]


@bench(gives=["leaky_gain_error_db", "leaky_offset_v"], needs=STATIC, cost=Cost.SLOW, swept=False)
def leaky(tb: Testbench) -> Reading:
    """100 fA flows into and out of each high-impedance net in turn, behind an ideal source."""
    tb.require_amplifier()
    if tb.conditions.open_loop:
        return Reading()
    found = {
        f"{way} {net}": (error_db, moved_v)
        for net in _high_impedance_nets(tb.lumped or tb)
        for way, error_db, moved_v in zip(("into", "out of"), *_leaking(tb, net), strict=True)
    }
    gain, offset = np.abs([(0, 0), *found.values()]).max(axis=0)
    rows = [[leak, *found[leak]] for leak in sorted(found, key=lambda leak: -abs(found[leak][1]))]
    columns, amount = ["Leak", "Change of gain (dB)", "Of output (V)"], f"{LEAK_A * 1e15:g} fA"
    return Reading(
        metrics("transient, the worst net", leaky_gain_error_db=gain, leaky_offset_v=offset),
        tables={"leaky": Table(f"With {amount} of leakage", columns, rows)},
        failures=[
            f"with {amount} {leak} the gain is off by {error_db:.3g} dB"
            for leak, (error_db, _) in found.items()
            if not abs(error_db) <= GAIN_DB
        ],
    )
