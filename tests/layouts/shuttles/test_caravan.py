"""Chips in Caravan's wrapper: their pads, and their design rules at every count of channels."""

from dataclasses import replace

import pytest

import flows
from layouts import lay_out
from layouts.chip.closed_cell import as_closed_cell
from layouts.chip.floor import Parts
from layouts.chip.row import lay_out_row
from layouts.chip.subcells import Subcells
from layouts.route.connection import _without_repeated_vias
from layouts.shuttles import caravan as wrapper
from pdk_cells.drawing.cell_layout import Instance
from pdk_cells.geometry import grid
from pdk_cells.shuttles import caravan
from tests.marks import long
from topologies.chip.pads import protected
from topologies.shuttles.caravan import inputs_of, wrapper_netlist
from verification.drc import run_drc
from verification.lvs import run_lvs

COUNTS = range(1, len(caravan.BARE_PADS) + 1)
POWER_PADS = {"io_analog[4]", "io_analog[5]", "io_analog[6]"}


def chip_of(channels):
    settings = ["standalone=true", "esd=true", f"channels={channels}"]
    return protected(flows.circuit_of(flows.load_design("lcn", settings)))


@pytest.mark.parametrize("count", COUNTS)
def test_the_power_pads_are_taken_last(count):
    columns = [150_000 * index for index in range(count)]
    pads, shift = wrapper.pads_and_shift(columns, 200_000, 1_300_000)
    assert len(set(pads)) == count and len(POWER_PADS & set(pads)) == max(count - 8, 0)
    assert 200_000 <= shift <= 1_300_000 and shift % 5 == 0


def test_a_pair_of_inputs_gets_leads_of_one_length():
    pins = caravan.pins()
    pads, shift = wrapper.pads_and_shift([0, 60_000], 200_000, 2_000_000)
    left, right = (pins[pad][0][1][0] + 12_500 for pad in pads)
    assert shift - left == pytest.approx(right - shift - 60_000, abs=10)


def test_other_leads_keep_from_crossing_the_inputs():
    """The chip lies in the left half, and yet the pins right of its input go to the right."""
    columns = {"guard": 250_000, "vin": 300_000, "sclk": 400_000, "vout": 500_000}
    leads = wrapper._Leads(caravan.pins(), columns, 3_300_000)
    leads.others(["guard", "sclk", "vout"], ["vin"])
    assert [net for net, pad in leads.pad_of.items() if pad in caravan.LEFT_PADS] == ["guard"]


def test_no_other_lead_runs_along_an_input():
    """One on top of another gave 70 fF, and a crosstalk of -67 dB."""
    inputs = {f"vin{i}": 400_000 + 230_000 * i for i in range(8)}
    others = {f"other{i}": 330_000 + 115_000 * i for i in range(18)}
    theirs, ours = (wrapper._Leads(caravan.pins(), inputs | others, 3_000_000) for _ in range(2))
    theirs.others(list(others), list(inputs))
    ours.inputs(list(inputs), wrapper.pads_and_shift([*inputs.values()], 0, 0)[0], set())
    near = grid.region_of(ours.boxes["met3"]).sized(10_000) & grid.region_of(theirs.boxes["met5"])
    assert 0 < max(max(p.bbox().width(), p.bbox().height()) for p in near.merged().each()) < 30_000


@pytest.mark.parametrize("layer", ["via", "via2", "via3"])
def test_no_via_is_drawn_on_one_of_a_closed_cell(layer):
    driver = lay_out(chip_of(1).protection.clamps[0][1].subcircuit).cell_layout
    macro = as_closed_cell(driver, "macro", {})
    theirs = next(macro.flat(layer).each()).bbox()
    on_top = theirs.left, theirs.bottom, theirs.right, theirs.top
    elsewhere = grid.around(-9000, -9000, theirs.width())
    shapes = {layer: grid.region_of([on_top, elsewhere])}
    parent = replace(macro, shapes=shapes, instances=(Instance(macro, 0, 0),))
    assert (_without_repeated_vias(parent)[layer] ^ grid.region_of([elsewhere])).is_empty()


@pytest.fixture(scope="module")
def shared_cells():
    """Lays out a chip, but no subcircuit that an earlier chip has had."""
    known = {}

    def once(circuit, outline_um, _subcells):
        key = repr(circuit), outline_um
        if key not in known:
            known[key] = lay_out(circuit, outline_um=outline_um)
        return known[key]

    return lambda chip: lay_out_row(Parts(chip, Subcells(once)))


@pytest.mark.xdist_group("counts")
@pytest.mark.parametrize(
    "count", [count if count == 1 else pytest.param(count, marks=long) for count in COUNTS]
)
def test_every_count_of_channels_is_clean(count, shared_cells, monkeypatch, tmp_path):
    monkeypatch.setattr(wrapper, "lay_out", shared_cells)
    chip, gds = chip_of(count), tmp_path / "wrapper.gds"
    pin_of = wrapper.write_wrapper(chip, gds)
    assert len(POWER_PADS & {pin_of[net] for net in inputs_of(chip)}) == max(count - 8, 0)
    assert run_drc(gds, strict=True).violations == ()
    assert run_lvs(gds, wrapper_netlist(chip, pin_of)).mismatches == ()
