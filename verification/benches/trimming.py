"""Finding a channel's trim as a lab would, and what each of its settings does."""

import math
from dataclasses import replace

from pdk_cells.netlist import WIRE_C, Element
from topologies.circuit import Role
from topologies.conditions import ELECTRODES
from verification.benches.bench import Metric, Reading, Table, bench
from verification.benches.response import response
from verification.benches.spectra import db, hz, spot
from verification.benches.stability import growing
from verification.sim.dut import Dut
from verification.sim.linear import linearise
from verification.sim.operating_point import FalseOperatingPoint
from verification.sim.testbench import Testbench

#: The capacitor that the generator drives each input through, F.
SERIES_F = 4.7e-12
_FIELDS = ("neutralisation", "boost")


def _with_stray(tb: Testbench) -> Dut:
    dut, ground, value = tb.dut, tb.dut.named(Role.GROUND)[0], {"value": tb.conditions.stray_f}
    stray = [Element(f"stray_{net}", WIRE_C, (net, ground), value) for net in dut.inputs]
    elements = (*dut.netlist.elements, *stray * bool(tb.conditions.stray_f))
    return replace(dut, netlist=replace(dut.netlist, elements=elements))


def _admittance(tb: Testbench) -> complex:
    sources = [f"i(v{tb.dut.node(net)})" for net in tb.dut.inputs]
    deck = tb.deck("admittance")
    deck.saved = [*sources, *tb.free_nodes]
    (plot,) = tb.run(deck, spot(tb.conditions.zin_hz))
    first, *other = (-complex(plot[source][0]) for source in sources)
    return (first - other[0]) / 2 if other else first


@bench
def trim(tb: Testbench) -> Reading:
    """Try each bit from the highest, and keep it unless a series capacitor then raises the gain."""
    fields = [it for it in tb.dut.register.fields if it.name in _FIELDS] if tb.dut.register else []
    if not fields:
        return Reading()
    (field,), dut, c = fields, _with_stray(tb), tb.conditions
    tried: dict[int, tuple[Testbench, complex]] = {}

    def at(code: int) -> tuple[Testbench, complex]:
        if code not in tried:
            other = tb.variant(f"trim_{code}", dut=dut.trimmed(**{field.name: code}))
            tried[code] = other, _admittance(other)
        return tried[code]

    code, rows, ohms = 0, [], len(dut.inputs) / (2j * math.pi * c.zin_hz * SERIES_F)
    for bit in reversed(range(field.width)):
        trial = code | 1 << bit
        ratio = 1 / abs(1 + ohms * at(trial)[1])
        code = trial if ratio <= 1 else code
        rows.append([trial, ratio, "kept" if ratio <= 1 else "cleared"])
    (trimmed, after), before = at(code), at(field.default)[1]
    model = trimmed.shared(linearise)
    faults = (growing(model, electrode)[1] for electrode in ELECTRODES.values())
    where = f"at {hz(c.zin_hz)} with {c.stray_f * 1e12:g} pF of stray"
    method = f"AC analysis at each code tried, behind {SERIES_F * 1e12:g} pF"
    figures = {
        "trim_code": (code, "", f"Code found for {field.name}"),
        "zin_untrimmed_ohm": (1 / abs(before), "Ω", f"Input impedance {where}, default trim"),
        "zin_trimmed_ohm": (1 / abs(after), "Ω", f"Input impedance {where}, trimmed"),
    }
    columns = ["Code", "Gain through the capacitor over that without", "Its lowest bit"]
    return Reading(
        {key: Metric(*figure, method) for key, figure in figures.items()},
        tables={"trim": Table("The trim procedure", columns, rows)},
        failures=[f"with {field.name} {code} it is {fault}" for fault in faults if fault],
    )


@bench
def trim_ranges(tb: Testbench) -> Reading:
    """The current, the gain and the band at the ends of the bias, and with each corner's bit."""
    if not tb.dut.register:
        return Reading()
    rows, faults, follower = [], [], len(tb.dut.inputs) == 1
    for name, code in (("bias", 0), ("bias", 7), ("corner", 1), ("corner", 2), ("corner", 4)):
        # A follower has a lower corner only behind a capacitor.
        electrode = ELECTRODES["capacitive"] if follower and name == "corner" else None
        dut = tb.dut.trimmed(**{name: code})
        other = tb.variant(f"{name}_{code}", dut=dut, electrode=electrode)
        try:
            r = other.shared(response)
        except FalseOperatingPoint as error:
            faults.append(f"with {name} {code} there is {error}")
            continue
        top = abs(r.gains).max()
        band = r.f[abs(r.gains) > top / math.sqrt(2)]
        low = band[0] if band[0] > r.f[0] else 0
        rows.append([name, code, other.op.current_a, float(db(top)), low, band[-1]])
    columns = ["Setting", "Code", "Supply (A)", "Highest gain (dB)", "From (Hz)", "To (Hz)"]
    return Reading(tables={"trim_ranges": Table("Trim ranges", columns, rows)}, failures=faults)
