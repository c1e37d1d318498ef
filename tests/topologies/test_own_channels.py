"""Amplifiers that are not ours become channels and chips by what they declare."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import neuroamp
from neuroamp import Channel, Circuit, Conditions, Floating, InputError, Limit, Loop, Preset, Role
from tests.flows.tutorial import ROOT
from tests.marks import long
from topologies.forms import channel_loops
from verification.benches.amplifier.distortion import harmonics
from verification.benches.amplifier.transients import from_a_dead_supply
from verification.benches.catalogue import gives
from verification.benches.channel.serial import LOGIC_OPTIONS
from verification.benches.chip.operation import operation
from verification.chip.duts import conditions_in, under_test
from verification.sim import analyses
from verification.sim.testbench import OUT

EXAMPLE = ROOT / "examples/dry_eeg.toml"
#: A user's amplifier that was written before there was any way to make it a channel.
USERS_FILE = ROOT.parent / "shared/cases/user/eeg_fe.py"
ADDED_LINES = """
from dataclasses import replace

PRESET = replace(PRESET, channel=neuroamp.Channel())
"""
CHANNEL, CHIP = ["standalone=true"], ["standalone=true", "channels=2"]
LOGIC = {"settle", "sclk", "sdi", "sload", "sdo"}


@pytest.fixture(params=["dry_eeg", "eeg_fe"])
def composed(request, tmp_path):
    """The design file of two followers and a gain stage: our example, or the user's own."""
    if request.param == "dry_eeg":
        return EXAMPLE
    if not USERS_FILE.exists():
        pytest.skip(f"there is no {USERS_FILE.name}")
    text = USERS_FILE.read_text() + ADDED_LINES
    assert len(text.splitlines()) - len(USERS_FILE.read_text().splitlines()) <= 20
    (tmp_path / USERS_FILE.name).write_text(text)
    return shutil.copy(USERS_FILE.with_suffix(".toml"), tmp_path)


def bench_of(source, settings=()):
    design = neuroamp.load_design(source, settings)
    c = neuroamp.circuit_of(design)
    return neuroamp.Testbench(under_test(c), conditions_in(c, design.conditions))


def figures(tb, *benches):
    (result,) = neuroamp.characterise(tb.dut, tb.conditions, benches=benches)
    assert result.status == "pass", result.messages
    return result.values


def gain_db_after_power_up(tb, seconds):
    """The gain of a sine that begins once a dead supply has had this long. Drift is fitted out."""
    peak, hertz = 1e-3, 200
    deck = from_a_dead_supply(tb, "sine", f"dc 0 sin(0 {peak} {hertz} {seconds})")
    deck.options |= LOGIC_OPTIONS | {"trtol": 50, "chgtol": 1e-13, "abstol": 1e-11}
    end = seconds + 3 / hertz
    (plot,) = tb.run(deck, analyses.tran(end, step_s=1e-5, max_step_s=1 / hertz / 40))
    last = plot.x > end - 2 / hertz
    return 20 * np.log10(harmonics(plot.x[last], plot[OUT][last], hertz, 1)[0] / peak)


def test_a_composed_amplifier_is_a_channel_and_a_chip_with_its_gain(composed):
    core = neuroamp.circuit_of(neuroamp.load_design(composed))
    inputs = [pin.name for pin in core.pins_of(Role.INPUT, Role.INPUT_N)]
    rest = {core.pins_of(Role.OUTPUT)[0].name, "vdd", "vss", *LOGIC}
    channel = neuroamp.circuit_of(neuroamp.load_design(composed, CHANNEL))
    assert channel.pins.keys() == {*inputs, *rest}
    chip = neuroamp.circuit_of(neuroamp.load_design(composed, CHIP))
    electrodes = {f"{name}[{i}]" for name in inputs for i in range(2)}
    assert chip.pins.keys() == {*electrodes, *rest, "sel[0]", "ztest"}
    assert len(chip.channels) == 2 and chip.blocks()
    assert figures(bench_of(composed, CHANNEL), "gain")["gain_db"] == pytest.approx(29.85, abs=0.2)


def test_a_composed_channel_has_its_gain_soon_after_power_up():
    gain_db = gain_db_after_power_up(bench_of(EXAMPLE, CHANNEL), 0.04)
    assert gain_db == pytest.approx(29.8, abs=0.5)


def test_what_an_included_amplifier_must_settle_is_settled_in_the_whole():
    parts = neuroamp.circuit_of(neuroamp.load_design(EXAMPLE, CHANNEL)).parts
    for net, to, body in (
        ("electrode", "level", "plus"),
        ("earlobe", "level", "minus"),
        ("fn_vf", "fn_vneu", "minus"),
        ("stage_gn", "level", "level"),
    ):
        switch = parts[f"m{net}_short"]
        assert (switch.s, switch.d, switch.g, switch.b) == (net, to, "shorting", body)
    assert parts["mstage_gn_far"].s == "out"


def test_a_chips_test_capacitors_are_mirrored_only_where_its_inputs_are():
    for source, mirrored in ((EXAMPLE, False), ("current-reuse", True), ("chopper", True)):
        chip = neuroamp.circuit_of(neuroamp.load_design(source, CHIP))
        pairs = chip.channels[0].subcircuit.mirrored_parts
        assert any(left.startswith("ctest_") for left, _ in pairs) == mirrored


def test_a_short_list_of_benches_gains_those_that_a_channels_limits_need():
    design = neuroamp.load_design(EXAMPLE, CHANNEL)
    for key in ("startup_s", "settle_s", "max_load_f"):
        assert key in design.limits
        assert gives(design.conditions.benches, key, neuroamp.circuit_of(design))


@long
def test_a_composed_channel_and_its_chip_work_from_a_dead_supply(composed):
    found = figures(bench_of(composed, CHANNEL), "power_up", "startup", "register", "trim_ranges")
    assert found["startup_s"] < 0.25
    design = neuroamp.load_design(composed, CHIP)
    dut = neuroamp.Dut.of(neuroamp.circuit_of(design))
    whole = figures(neuroamp.Testbench(dut, design.conditions), operation)
    assert whole["chip_gain_db"] == pytest.approx(29.8, abs=0.5)


@long
@pytest.mark.parametrize("settings", [CHANNEL, CHIP], ids=["channel", "chip"])
def test_a_composed_channel_and_its_chip_are_drawn_clean(composed, settings, tmp_path):
    written = neuroamp.write_gds(neuroamp.load_design(composed, settings), tmp_path / "out")
    assert not neuroamp.run_drc(written["gds"]).violations
    assert neuroamp.run_lvs(written["gds"], written["spice"]).status == "pass"


def own_amplifier(params=None, out="y"):
    """Gain of ten round an OTA, with none of our names, and with nothing said of its settling."""
    c = Circuit("own")
    c.pin("a", Role.INPUT, 0)
    c.pin("b", Role.INPUT_N, 0)
    c.pin(out, Role.OUTPUT)
    c.pin("middle", Role.REFERENCE, 0.9)
    c.pin("casc", Role.REFERENCE, 1.15)
    c.pin("feed", Role.BIAS, 100e-9)
    c.pin("avdd", Role.SUPPLY, 1.8)
    c.pin("agnd", Role.GROUND)
    n = {"model": "nfet_01v8", "b": "agnd"}
    c.fet("m0", d="feed", g="feed", s="agnd", w=2, l=4, nf=2, **n)
    c.fet("mt", d="t", g="feed", s="agnd", w=8, l=4, nf=8, **n)
    for side, pin, drain, back in (("p", "a", "x", "middle"), ("n", "b", out, out)):
        gate = f"sum{side}"
        c.fet(f"m1{side}", d=f"d{side}", g=gate, s="t", w=20, l=2, nf=2, **n)
        c.fet(f"m2{side}", d=drain, g="casc", s=f"d{side}", w=20, l=2, nf=2, **n)
        c.fet(f"m3{side}", "pfet_01v8", d=drain, g="x", s="avdd", b="avdd", w=4, l=8)
        c.capacitor(f"ci{side}", gate, pin, 5e-12)
        c.capacitor(f"cf{side}", gate, back, 0.5e-12)
        c.pseudo_resistor(f"r{side}", gate, back, model="pfet_01v8")
        c.expected |= {gate: 0.9, f"d{side}": 0.6, drain: 0.9}
    c.capacitor("cl", out, "agnd", 5e-12)
    c.expected |= {"feed": 0.5, "t": 0.4}
    return c


def self_biased(params=None):
    """A guarded source follower on a resistor: no bias pin, no reference and nothing to settle."""
    c = Circuit("self_biased")
    c.pin("a", Role.INPUT, 0.4)
    c.pin("y", Role.OUTPUT)
    c.pin("vdd", Role.SUPPLY, 3.3)
    c.pin("vss", Role.GROUND)
    c.fet("m1", "pfet_g5v0d10v5", d="vss", g="a", s="y", b="y", w=20, l=1)
    c.resistor("r1", "vdd", "y", "vss", 2e6)
    c.guard("a", by="y")
    c.expected["y"] = 1.4
    return c


def preset_of(build, **declared):
    conditions = Conditions(gain_hz=200)
    return Preset("own", "", build, neuroamp.Params(), conditions, channel=Channel(**declared))


def channel_of(build, **declared):
    return neuroamp.channel_circuit(preset_of(build, **declared), neuroamp.Params())


def test_pins_go_by_their_roles_and_floating_nets_are_found():
    core, channel = (bench_of(preset_of(own_amplifier), form) for form in ((), CHANNEL))
    assert set(channel.dut.netlist.pins) == {"a", "b", "y", "vdd", "vss", *LOGIC}
    for net, volts in (("middle", 0.9), ("casc", 1.15), ("feed", core.op.nodes["feed"])):
        assert channel.op.nodes[channel.dut.node(net)] == pytest.approx(volts, abs=0.015)
    gain_db = figures(core, "gain")["gain_db"]
    assert gain_db > 19
    assert gain_db_after_power_up(channel, 0.04) == pytest.approx(gain_db, abs=0.5)


@long
def test_without_its_settling_it_has_not_got_its_gain_by_then():
    unsettled = bench_of(preset_of(own_amplifier, floating=()), CHANNEL)
    assert gain_db_after_power_up(unsettled, 0.04) < 15


@pytest.mark.parametrize("amperes", [-37e-9, 260e-9, -5e-6])
def test_a_further_bias_pin_gets_its_current_in_its_direction(amperes):
    ohms = 0.5 / abs(amperes)

    def build(params):
        c = self_biased()
        c.pin("least", Role.BIAS, -15e-9)
        c.pin("second", Role.BIAS, amperes)
        c.resistor("r2", "vdd", "least", "vss", 0.5 / 15e-9)
        c.resistor("r3", "vdd" if amperes < 0 else "vss", "second", "vss", ohms)
        return c

    drops = []
    for form in ((), CHANNEL):
        tb = bench_of(preset_of(build), form)
        least, other = (tb.op.nodes[tb.dut.node(net)] for net in ("least", "second"))
        drops.append((3.3 - other if amperes < 0 else other) / (3.3 - least))
    assert drops[1] == pytest.approx(drops[0], rel=0.1)


def test_a_follower_with_no_bias_pin_gets_a_guard_and_makes_a_chip():
    preset = preset_of(self_biased)
    core, channel = (bench_of(preset, form) for form in ((), CHANNEL))
    assert "guard" in channel.dut.netlist.pins
    assert "Unused" in channel.dut.register["bias"].meaning
    gain_db = figures(core, "gain")["gain_db"]
    assert figures(channel, "gain")["gain_db"] == pytest.approx(gain_db, abs=0.1)
    assert "guard[1]" in neuroamp.chip_circuit(preset, preset.params, "own", 2).netlist().pins
    assert "guard" not in channel_of(self_biased, follower=False).pins


def test_on_a_chip_a_setting_is_shared_and_any_other_pin_is_each_channels_own():
    def build(params):
        c = self_biased()
        c.pin("enable", Role.OTHER, 0)
        c.pin("monitor")
        c.fet("m2", "nfet_g5v0d10v5", d="monitor", g="enable", s="vss", b="vss", w=1, l=1)
        return c

    chip = neuroamp.chip_circuit(preset_of(build), neuroamp.Params(), "own", 2)
    assert {"enable", "monitor[0]", "monitor[1]"} <= chip.pins.keys()


def test_what_is_declared_takes_the_place_of_what_is_found():
    found, said = (
        channel_of(own_amplifier),
        channel_of(
            own_amplifier, floating=[Floating("sumn", "y")], buffer_a=10e-6, ratiometric=False
        ),
    )
    assert found.parts["msumn_short"].d == "middle" and "msumn_far" in found.parts
    assert said.parts["msumn_short"].d == "y" and "msump_short" not in said.parts
    assert said.parts["y_buffer_m1a"].w == 4 * found.parts["y_buffer_m1a"].w
    assert "rreference_top" in found.parts and "rreference_top" not in said.parts


def test_every_channel_has_the_usual_limits_unless_it_names_them():
    channel = Channel(limits={"settle_s": Limit(high=0.1), "zin_ohm": Limit(low=1e9)})
    assert channel.limits.keys() == {"startup_s", "settle_s", "max_load_f", "zin_ohm"}
    assert channel.limits["settle_s"].high == 0.1 and channel.corner_limits.keys() == {"zin_ohm"}


def test_a_loop_is_cut_behind_the_buffer():
    loop = Loop(name="a", gates=("y", "x"), touching=("avdd",))
    (moved,) = channel_loops(preset_of(own_amplifier), neuroamp.Params(), [loop])
    assert (moved.gates, moved.touching) == (("core_y", "x"), ("vdd",))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda c: c.pin("dvdd", Role.SUPPLY, 1.8), "one pin of Role.SUPPLY, and has avdd, dvdd"),
        (lambda c: c.pin("prefix"), "a pin named prefix"),
        (lambda c: c.pin("y"), "one pin of Role.OUTPUT, and has none"),
        (lambda c: c.pin("feed", Role.BIAS), "give its pin feed a value"),
        (lambda c: c.pin("feed", Role.BIAS, 1e-3), "feed takes 0.001 A"),
        (lambda c: c.pin("avdd", Role.SUPPLY, 0.6), "avdd is 0.6 V"),
        (lambda c: c.pin("casc", Role.REFERENCE, 1.7), "casc must rest at 1.7 V"),
        (lambda c: c.expected.update(y=0.05), "its outputs must rest at 0.05 V"),
        (lambda c: c.settle("sumn", "nowhere"), "it has no net nowhere"),
        (lambda c: c.settle("sumn", "sumn"), "or to itself"),
        (lambda c: c.settle("sumn", "y", ohms=5), "must be 1e8 to 1e15"),
        (lambda c: c.settle("t", "y", ohms=1e10), "no reference pin is at the level"),
        (lambda c: c.capacitor("c9", "vdd", "x", 1e-13), "rename its net vdd"),
        (lambda c: c.capacitor("c9", "Filtered", "x", 1e-13), "name of its net Filtered"),
        (lambda c: c.capacitor("c9", "sumn_near", "x", 1e-13), "name of its net sumn_near"),
        (lambda c: c.capacitor("mstart", "t", "x", 1e-13), "name of its part mstart"),
    ],
)
def test_what_cannot_be_a_channel_is_refused_with_its_cause(change, complaint):
    c = own_amplifier()
    change(c)
    with pytest.raises(InputError, match=f"own can't be a channel: .*{complaint}"):
        channel_of(lambda params: c)


def test_other_faults_are_refused_too():
    with pytest.raises(InputError, match=r"channel=neuroamp\.Channel\(\)"):
        neuroamp.load_design(replace(preset_of(own_amplifier), channel=None), CHANNEL)
    with pytest.raises(InputError, match="is one already"):
        channel_of(lambda params: channel_of(self_biased))
    with pytest.raises(InputError, match="it has ESD protection"):
        channel_of(lambda params: neuroamp.protected(self_biased()))
    with pytest.raises(InputError, match="level_v"):
        channel_of(lambda params: replace(self_biased(), expected={}))
    with pytest.raises(InputError, match="a follower has one input"):
        channel_of(own_amplifier, follower=True)
    with pytest.raises(InputError, match="name of its net reference"):
        channel_of(lambda params: own_amplifier(out="reference"))
    selected = preset_of(lambda params: own_amplifier(out="selected"))
    with pytest.raises(InputError, match="name of its net selected"):
        neuroamp.chip_circuit(selected, selected.params, "own", 2)
    for wrong in ({"buffer_a": 1}, {"floating": ["sumn"]}, {"limits": {"gain_db": 3}}):
        with pytest.raises(InputError, match=f"Channel: .*{next(iter(wrong))}"):
            Channel(**wrong)
