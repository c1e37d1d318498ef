"""What a user meets first: unequal electrodes, a grounded input, leakage, and a load."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from topologies.conditions import Conditions
from topologies.electrodes import Electrode
from topologies.figures import figure
from verification.benches.amplifier.rejection import CEILING_DB
from verification.benches.amplifier.stability import checked_model, growing
from verification.benches.bench import STATIC, Cost, Reading, Table, bench, metric, metrics
from verification.benches.spectra import db, hz
from verification.sim import analyses
from verification.sim.linear import Linear
from verification.sim.testbench import OUT, Testbench

#: No load above this is tried, so an amplifier that takes any is given as taking this, F.
LARGEST_LOAD_F = 1e-9
FEMTOAMPERE = 1e-15
IDEAL = "ideal source"
_LOAD_HZ = np.logspace(-3, 10, 209)


def contacts(conditions: Conditions) -> dict[str, Electrode | None]:
    """An ideal source and each electrode, by name."""
    return {IDEAL: None} | {electrode.name: electrode for electrode in conditions.electrodes}


def by_electrode(
    found: Mapping[str, float], key: str, method: str, qualifier: str = "", *, worst: str
) -> Reading:
    """A figure with each source: the `worst` of them, each electrode's own, and a table."""
    each = {f"electrode_{name}_{key}": found[name] for name in found if name != IDEAL}
    overall = metric(key, found[worst], method, f"{qualifier}, worst: {worst}")
    title = figure(key).labelled(qualifier)
    columns, rows = ["Source", f"{title} ({overall.unit})"], [list(row) for row in found.items()]
    return Reading(
        {key: overall} | metrics(method, qualifier, **each),
        tables={f"electrodes_{key}": Table(title, columns, rows, section="electrodes")},
    )


def cmrr_behind(ohms: np.ndarray, gains: np.ndarray, admittances: np.ndarray) -> float:
    """The CMRR of two inputs with an impedance before each, from their gains and their matrix."""
    plus, minus = gains @ np.linalg.inv(np.eye(2) + np.diag(ohms) @ admittances)
    return min(CEILING_DB, float(db((plus - minus) / 2) - db(plus + minus)))


def imbalance_reading(
    conditions: Conditions, gains: np.ndarray, middle: np.ndarray, probe: np.ndarray, method: str
) -> Reading:
    """The figures, from each input's gain and the inputs' admittance matrices.

    `gains` and `middle` are at the frequency of the gain, and `probe` at that of the impedance.
    """
    share, ratios = conditions.electrode_mismatch, {}
    for electrode in conditions.electrodes:
        ohms = electrode.ohms(2j * math.pi * conditions.gain_hz)
        unlike = (ohms * (1 + sign * share * np.array([1, -1])) for sign in (1, -1))
        ratios[electrode.name] = min(cmrr_behind(pair, gains, middle) for pair in unlike)
    reading = Reading()
    if ratios:
        qualifier = f" at {hz(conditions.gain_hz)} with contacts of ±{100 * share:g}%"
        worst = min(ratios, key=ratios.__getitem__)
        reading = by_electrode(ratios, "cmrr_mismatch_db", method, qualifier, worst=worst)
    siemens = float(np.abs(np.diag(probe)).max())
    where = f" at {hz(conditions.zin_hz)}"
    reading.metrics |= metrics(method, where, zin_single_ohm=1 / (siemens or math.nan))
    return reading


@bench(
    gives=["zin_single_ohm", "cmrr_mismatch_db", "electrode_{}_cmrr_mismatch_db"],
    needs=STATIC,
    swept=False,
)
def imbalance(tb: Testbench) -> Reading:
    """Drive each input alone: its impedance, and the CMRR behind two contacts that differ."""
    tb.require_amplifier()
    if len(tb.dut.inputs) < 2 or tb.conditions.open_loop:
        return Reading()
    c = tb.conditions
    gains, (middle, probe) = each_input_alone(tb, "imbalance", (c.gain_hz, c.zin_hz))
    return imbalance_reading(c, gains[0], middle, probe, "AC analysis, each input alone")


def each_input_alone(
    tb: Testbench, name: str, hertz: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """At each frequency, the gain from each input, and the inputs' admittance matrix."""
    sources, spots = [f"v{tb.dut.node(net)}" for net in tb.dut.inputs], [*map(analyses.spot, hertz)]
    commands = (command for source in sources for command in analyses.driving(source, *spots))
    plots = tb.run(tb.deck(name, signal="dc 0 ac 0"), *commands)
    by_hertz = [plots[i :: len(hertz)] for i in range(len(hertz))]
    amperes = [
        [[plot[f"i({source})"][0] for plot in own] for source in sources] for own in by_hertz
    ]
    return np.array([[plot[OUT][0] for plot in own] for own in by_hertz]), -np.array(amperes)


def leakage_reading(tb: Testbench, ohms: Mapping[str, Mapping[str, float]], method: str) -> Reading:
    """The figures, from the output's volts for an ampere into each node, with each source."""
    nets = {node: net for net, node in tb.dut.nodes.items()}
    worst = {
        name: max((n for n in nodes if n in nets), key=lambda node: abs(nodes[node]))
        for name, nodes in ohms.items()
    }
    volts = {name: abs(ohms[name][node]) * FEMTOAMPERE for name, node in worst.items()}
    # Rounding must not choose among sources that are alike.
    name = next(name for name in volts if volts[name] >= 0.999 * max(volts.values()))
    reading = by_electrode(volts, "leakage_offset_v", method, worst=name)
    (table,) = reading.tables.values()
    table.columns.append("Into the net")
    for row in table.rows:
        row.append(nets[worst[row[0]]])
    return reading


def output_of(tb: Testbench, model: Linear) -> np.ndarray:
    """The output, or the difference of two, as a sum of nodes."""
    return model.vector(dict(zip(map(tb.dut.node, tb.dut.outputs), (1, -1), strict=False)))


@bench(gives=["leakage_offset_v", "electrode_{}_leakage_offset_v"], needs=STATIC, swept=False)
def leakage(tb: Testbench) -> Reading:
    """How far a femtoampere into the most sensitive net moves the output, with each source."""
    model, ohms = tb.shared(checked_model), {}
    if tb.conditions.open_loop:
        return Reading()
    for name, electrode in contacts(tb.conditions).items():
        (found,) = model.transimpedance(0, output_of(tb, model)[None], electrode).real
        ohms[name] = {node: found[row] for node, row in model.index.items()}
    return leakage_reading(tb, ohms, "small-signal matrices at DC, into the worst net")


def _ports(tb: Testbench) -> Callable[[float], np.ndarray]:
    """By frequency, the admittance matrix of the outputs and the inputs, whatever the electrode."""
    model = tb.shared(checked_model)
    rows = [*(model.index[tb.dut.node(net)] for net in tb.dut.outputs), *model.inputs]
    return cache(partial(model.seen_from, rows))


def largest_load(tb: Testbench, electrode: Electrode | None) -> float:
    """The capacitance on each output at which a pole first grows; zero if one does as it is.

    A pole crosses over where the load cancels the outputs' admittance, whose real part must there
    be zero. The poles just beyond each such load say whether it crossed outward.
    """
    from scipy.optimize import brentq  # slow to import, and every command reads the benches' names

    model = tb.shared(checked_model)
    if growing(model, electrode)[0]:
        return 0.0
    rows = [model.index[tb.dut.node(net)] for net in tb.dut.outputs]
    read = np.eye(len(model.g))[rows]

    def siemens(hertz: float) -> np.ndarray:
        y, n = tb.shared(_ports)(hertz), len(rows)
        if electrode:
            inputs = y[n:, n:] + np.eye(len(y) - n) / electrode.ohms(2j * math.pi * hertz)
            y = y[:n, :n] - y[:n, n:] @ np.linalg.solve(inputs, y[n:, :n])
        return np.sort_complex(np.linalg.eigvals(y[:n, :n]))

    negative, loads = np.array([siemens(hertz).real < 0 for hertz in _LOAD_HZ]), []
    for i, k in np.argwhere(negative[1:] != negative[:-1]):
        hertz = brentq(lambda f, k=k: siemens(f)[k].real, *_LOAD_HZ[i : i + 2], rtol=1e-6)
        loads.append(-siemens(hertz)[k].imag / (2 * math.pi * hertz))
    given = tb.conditions.load_f
    for more in sorted(more for more in loads if 0 < more < LARGEST_LOAD_F - given):
        if growing(replace(model, c=model.c + 1.01 * more * read.T @ read), electrode)[0]:
            return given + more
    return max(LARGEST_LOAD_F, given)


def load_reading(found: Mapping[str, float], method: str) -> Reading:
    """The figures, from the largest load with each source."""
    end, worst = f"{LARGEST_LOAD_F * 1e9:g} nF", min(found, key=found.__getitem__)
    qualifier = f" (the search ends at {end})" if max(found.values()) >= LARGEST_LOAD_F else ""
    method += f", up to {end} on each output"
    return by_electrode(found, "max_load_f", method, qualifier, worst=worst)


@bench(gives=["max_load_f", "electrode_{}_max_load_f"], needs=STATIC, cost=Cost.SLOW, swept=False)
def load(tb: Testbench) -> Reading:
    """The largest capacitance on each output that is stable, with each source."""
    if tb.conditions.open_loop:
        return Reading()
    sources = contacts(tb.conditions)
    found = {name: largest_load(tb, electrode) for name, electrode in sources.items()}
    return load_reading(found, "poles of the small-signal matrices")
