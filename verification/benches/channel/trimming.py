"""Finding a channel's trim as a lab would, and what each of its settings does."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from pdk_cells.parts.netlist import WIRE_C, Element
from topologies.circuit import Role
from topologies.electrodes import ELECTRODES
from topologies.register import TrimField
from verification.benches.amplifier.response import response
from verification.benches.amplifier.stability import growing
from verification.benches.bench import STATIC, Feature, Reading, Table, bench, metrics
from verification.benches.spectra import db, hz
from verification.sim.analyses import spot
from verification.sim.dut import Dut
from verification.sim.linear import linearise
from verification.sim.operating_point import FalseOperatingPoint
from verification.sim.testbench import Testbench

#: The capacitor that the generator drives each input through, F.
SERIES_F = 4.7e-12
TRIM_FIGURES = ("trim_code", "zin_untrimmed_ohm", "zin_trimmed_ohm")
_FIELDS = ("neutralisation", "boost")


def with_strays(dut: Dut, farads: float, *more: Element) -> Dut:
    """The circuit with a capacitance from each input to ground, and any other elements."""
    ground, value = dut.named(Role.GROUND)[0], {"value": farads}
    stray = [Element(f"stray{i}", WIRE_C, (net, ground), value) for i, net in enumerate(dut.inputs)]
    elements = (*dut.netlist.elements, *(stray if farads else ()), *more)
    return replace(dut, netlist=replace(dut.netlist, elements=elements))


def _admittance(tb: Testbench) -> complex:
    sources = [f"i(v{tb.dut.node(net)})" for net in tb.dut.inputs]
    deck = tb.deck("admittance")
    deck.saved = [*sources, *tb.free_nodes]
    (plot,) = tb.run(deck, spot(tb.conditions.zin_hz))
    first, *other = (-complex(plot[source][0]) for source in sources)
    return (first - other[0]) / 2 if other else first


def trimmed_field(dut: Dut) -> TrimField | None:
    """The field that sets the input impedance, if there is one."""
    fields = dut.register.fields if dut.register else ()
    return next((field for field in fields if field.name in _FIELDS), None)


def by_bits(field: TrimField, loss: Callable[[int], float]) -> int:
    """Try each bit from the highest, and keep it unless the loss is then negative."""
    code = 0
    for bit in reversed(range(field.width)):
        code |= int(loss(code | 1 << bit) >= 0) << bit
    return code


def by_interpolation(field: TrimField, loss: Callable[[int], float]) -> int:
    """The same code, of a loss that falls with the code, in about four tries from the default."""
    kept, cleared, code, tried = 0, field.most + 1, field.default, []
    while cleared - kept > 1:
        tried.append((code, loss(code)))
        kept, cleared = (code, cleared) if tried[-1][1] >= 0 else (kept, code)
        guess, ((a, at_a), (b, at_b)) = (kept + cleared) // 2, (tried * 2)[-2:]
        if (at_b - at_a) * (b - a) < 0:
            guess = math.floor(b - at_b * (b - a) / (at_b - at_a))
        code = min(max(guess, kept + 1), cleared - 1)
    return kept


def search(
    tb: Testbench,
    field: TrimField,
    admittance: Callable[[int], complex],
    ohms: complex,
    method: str,
) -> tuple[int, Reading]:
    """Find the highest code at which `ohms` in series do not raise the gain, less its margin."""
    rows, c, admittance = [], tb.conditions, cache(admittance)

    def loss(code: int) -> float:
        divided = abs(1 + len(tb.dut.inputs) * ohms * admittance(code))
        rows.append([code, 1 / divided, "kept" if divided >= 1 else "cleared"])
        return divided - 1

    # With no mismatch, each code takes more from the input than the one before it.
    code = (by_interpolation if tb.dut.abridged and tb.point.seed is None else by_bits)(field, loss)
    code = max(code - field.margin, 0)
    stray = f" at {hz(c.zin_hz)} with {c.stray_f * 1e12:g} pF of stray"
    before, after = (1 / abs(admittance(tried)) for tried in (field.default, code))
    found = metrics(method, f" for {field.name}", trim_code=code)
    found |= metrics(method, stray, zin_untrimmed_ohm=before, zin_trimmed_ohm=after)
    columns = ["Code", "Gain with the series part over that without", "Its lowest bit"]
    return code, Reading(found, tables={"trim": Table("The trim procedure", columns, rows)})


def _searched(tb: Testbench, dut: Dut, field: TrimField) -> tuple[int, Reading, Testbench]:
    """The code that a lab finds for `dut`, the reading, and the circuit with that code."""

    @cache
    def at(code: int) -> Testbench:
        return tb.variant(f"trim_{code}", dut=dut.trimmed(**{field.name: code}))

    ohms = 1 / (2j * math.pi * tb.conditions.zin_hz * SERIES_F)
    method = f"AC analysis at each code tried, behind {SERIES_F * 1e12:g} pF"
    code, reading = search(tb, field, lambda code: _admittance(at(code)), ohms, method)
    return code, reading, at(code)


def as_a_lab_trims(tb: Testbench, dut: Dut) -> Dut:
    """The bench's circuit with other strays, and with any input trim found for those."""
    field = trimmed_field(dut)
    return _searched(tb, dut, field)[2].dut if field else dut


@bench(gives=TRIM_FIGURES, needs=STATIC | Feature.REGISTER, smooth=False)
def trim(tb: Testbench) -> Reading:
    """Find the highest code at which a series capacitor does not raise the gain."""
    if not (field := trimmed_field(tb.dut)):
        return Reading()
    code, reading, trimmed = _searched(tb, with_strays(tb.dut, tb.conditions.stray_f), field)
    model = trimmed.shared(linearise)
    faults = (growing(model, electrode)[1] for electrode in ELECTRODES.values())
    reading.failures = [f"with {field.name} {code} it is {fault}" for fault in faults if fault]
    return reading


@bench(needs=STATIC | Feature.REGISTER, swept=False, in_a_chip=False)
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
