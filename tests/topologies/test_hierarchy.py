"""Circuits with instances: their netlists, what is derived through them, and their layouts."""

from collections import Counter

import klayout.db as kdb
import pytest

from layouts import lay_out
from pdk_cells.common.errors import InputError
from tests.flows.follower import PRESET
from topologies import Circuit, Role, protected
from topologies.chip.array import array_of
from topologies.chip.leads import with_leads
from topologies.register import Register, TrimField
from verification.chip.duts import under_test
from verification.drc import run_drc
from verification.lvs import run_lvs
from verification.pex import run_pex
from verification.spice import read_spice

RAILS = {"ibias": "ibias", "vdd": "vdd", "vss": "vss"}


def follower(**changes):
    return PRESET.build(PRESET.params.replace(**changes))


def cascade(stage, name="cascade"):
    """Two of a stage, with a resistor of its own between them."""
    c = Circuit(name)
    c.place(stage, "first", {"vin": "vin", "vout": "middle", **RAILS})
    c.place(stage, "second", {"vin": "middle_in", "vout": "vout", **RAILS})
    c.resistor("rlink", "middle", "middle_in", "vss", 10e3)
    c.expose("vin", "vout", *RAILS)
    return c


def test_the_flat_netlist_is_that_of_the_included_copies():
    stage, flat = follower(), Circuit("pair")
    placed = Circuit("pair")
    for name in ("a", "b"):
        nets = {"vin": f"vin_{name}", "vout": f"vout_{name}", **RAILS}
        placed.place(stage, name, nets)
        placed.expose(*nets.values())
        flat.include(stage, name, **nets)
    assert not placed.parts and not placed.guards
    assert placed.all_guards == flat.guards and placed.all_expected == flat.expected
    assert placed.flattened().parts == flat.parts
    assert placed.pins["ibias"].value == -2e-6 and placed.pins["vin_b"].role == Role.INPUT
    on_input = [e.name for e in placed.netlist().elements if "vin_b" in e.nodes]
    assert on_input and all(name.startswith("b_m1") for name in on_input)


def test_a_level_for_a_net_that_a_subcircuit_lacks_is_as_harmless_as_in_a_flat_circuit():
    stage = follower()
    stage.expected["gone"] = 1
    assert "first_m1" in cascade(stage).flattened().parts


def test_nested_instances_are_named_by_their_path():
    c = cascade(cascade(follower()), "four")
    assert c.all_guards["second_middle_in"].by == "vout"
    assert c.all_expected["first_middle"] == 1.2
    assert c.high_impedance_nets == ["vin"]
    assert any(e.name.startswith("second_first_m1") for e in c.netlist().elements)


@pytest.mark.parametrize(
    "build",
    [
        lambda: cascade(cascade(follower()), "four"),
        lambda: array_of(with_leads(follower()), 3),
        lambda: protected(follower()),
    ],
)
def test_spice_has_each_subcircuit_once_and_flattens_to_the_netlist(build, tmp_path):
    c, path = build(), tmp_path / "c.spice"
    path.write_text(f"* schematic\n{c.spice()}")
    names = [line.split()[1] for line in c.spice().splitlines() if line.startswith(".subckt")]
    assert len(set(names)) == len(names) == 3 and names[-1] == c.name

    def devices(netlist):
        uses = Counter(net for element in netlist.elements for net in element.nodes)
        known = {net: net if net in netlist.pins else count for net, count in uses.items()}
        return Counter((e.model, *map(known.get, e.nodes)) for e in netlist.elements)

    read = read_spice(path, c.name)
    assert read.pins == tuple(c.pins) and devices(read) == devices(c.netlist())


def test_registers_are_chained_in_the_order_of_the_instances():
    stage, c = follower(), Circuit("two")
    stage.register = Register((TrimField("bias", 2, 1, ""),))
    for i in range(2):
        c.place(stage, f"ch{i}", {"vin": f"i{i}", "vout": f"o{i}", **RAILS}, channel=True)
    assert c.register.bits(bias_1=2) == [0, 1, 1, 0]
    assert c.register["bias_1"].net(0) == "ch1_trim_bias0"


def test_a_chip_of_ones_own_guards_each_input_by_its_own_output():
    stage, c = follower(), Circuit("own")
    for name in ("a", "b"):
        nets = {"vin": f"in_{name}", "vout": f"out_{name}", **RAILS}
        c.place(stage, name, nets, channel=True)
        c.expose(*nets.values())
    chip = protected(c)
    assert {port.net: port.follower for port in chip.ports if port.follower} == {
        "in_a": "out_a",
        "in_b": "out_b",
    }
    assert chip.audited["in_b_inner"].beyond == "out_b"
    assert [chip.amplifier_net(net) for net in ("vout", "out_b")] == ["out_a_inner", "out_b"]
    assert c.amplifier_net("out_b") == "out_b"
    assert under_test(chip).netlist == chip.netlist()  # it has no multiplexer to choose one by


def test_the_cache_key_knows_a_subcircuit_and_does_not_grow_with_its_parts():
    assert repr(array_of(follower(), 2)) != repr(array_of(follower(shield=False), 2))
    assert repr(array_of(follower(), 64)).count("mbias") == repr(follower()).count("mbias")


def test_what_would_join_nets_or_confuse_cells_is_refused():
    c = cascade(cascade(follower()), "four")
    c.capacitor("cx", "first_middle", "vss", 1e-13)
    with pytest.raises(InputError, match="two nets named first_middle"):
        c.netlist()
    c = cascade(follower())
    c.place(follower(shield=False), "third", {"vin": "vin", "vout": "x", **RAILS})
    with pytest.raises(InputError, match="two different circuits named follower"):
        c.netlist()
    c = cascade(follower())
    with pytest.raises(InputError, match=r"connect exactly the pins of follower; see \['vout'\]"):
        c.place(follower(), "third", {"vin": "vin", **RAILS})
    with pytest.raises(InputError, match="two instances named First"):
        c.place(follower(), "First", {"vin": "vin", "vout": "x", **RAILS})
    with pytest.raises(InputError, match="within itself"):
        c.place(c, "again", {pin: pin for pin in c.pins})
    for whole in (protected(follower()), array_of(follower(), 2)):
        with pytest.raises(InputError, match="can't be"):
            c.place(whole, "whole", {pin: pin for pin in whole.pins})
    with pytest.raises(InputError, match="midle"):
        c.expose("midle")
    with pytest.raises(InputError, match="guard"):
        protected(follower(), guard_pins={"vin": "guard"})


def test_each_subcircuit_is_one_cell_on_every_level_and_the_layout_is_clean(tmp_path):
    stage, c = follower(), Circuit("three")
    c.place(cascade(stage), "front", {"vin": "vin", "vout": "vout", **RAILS})
    c.place(stage, "beside", {"vin": "other_in", "vout": "other_out", **RAILS})
    c.expose("vin", "vout", "other_in", "other_out", *RAILS)
    gds, spice, layout = lay_out(c).write_gds(tmp_path / "c.gds"), tmp_path / "c.sp", kdb.Layout()
    layout.read(gds)
    cells = [cell for cell in layout.each_cell() if cell.name.split("$")[0] == "follower"]
    assert len(cells) == 1 and cells[0].parent_cells() == 2
    spice.write_text(f"* schematic\n{c.spice()}")
    assert run_drc(gds).violations == () and run_lvs(gds, spice).mismatches == ()
    found = run_pex(gds, guards={"other_in": c.all_guards["other_in"].by})
    assert found.status == "pass", found.messages


def test_an_array_is_a_layout_like_any_other():
    layout = lay_out(array_of(follower(), 3, 2, (75, 60)))
    assert layout.size_um == (150, 120)
    assert layout.pins["vin[2]"].y - layout.pins["vin[0]"].y == 60_000
    assert {port.name for port in layout.component.ports} == set(layout.pins)
