"""The benches of a standalone channel, on small circuits that pass them and that do not."""

import random
from dataclasses import replace

import numpy as np
import pytest

import flows
from tests.verification.sim.circuits import ideal
from topologies.blocks.devices import Family
from topologies.channel.serial import add_logic_pins, add_register
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.register import Register, TrimField
from verification.benches.amplifier.noise import noise
from verification.benches.channel.trimming import by_bits, by_interpolation, search
from verification.sim.dut import Dut
from verification.sim.operating_point import FalseOperatingPoint
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise

BIAS = TrimField("bias", 3, 4, "Switches loads onto the supply")


def loads_on_a_register(volts=3.3):
    c = Circuit("loads")
    c.pin("vdd", Role.SUPPLY, volts)
    c.pin("vss", Role.GROUND)
    add_logic_pins(c)
    add_register(c, Family.of(volts), Register((BIAS,)), "vss")
    for bit in range(BIAS.width):
        c.fet(f"m{bit}", "nfet_g5v0d10v5", "vdd", BIAS.net(bit), "vss", "vss", w=2**bit, l=20)
    return c


@pytest.mark.parametrize("volts", [3.3, 5])
def test_a_word_goes_in_through_the_pins_and_comes_out_again(volts):
    (result,) = characterise(Dut.of(loads_on_a_register(volts)), benches=["register"])
    assert result.status == "pass", result.messages
    assert result.values["register_step_a"] < -20e-6  # from code 4 to code 1


@pytest.mark.parametrize(
    ("part", "clock", "words"),
    [("gtrim_bias0_b", "sload", "has not taken"), ("gshift1_b", "shift_out", "reads back as")],
)
def test_a_latch_that_cannot_be_written_fails(part, clock, words):
    c = loads_on_a_register()
    c.parts[part] = c.parts[part].renamed(part, {clock: "vss"})
    (result,) = characterise(Dut.of(c), benches=["register"])
    assert result.status == "fail" and words in " ".join(result.messages)


def test_a_core_that_does_not_settle_by_itself_fails():
    design = flows.load_design("current-reuse")
    c = flows.circuit_of(design)
    c.pin("settle", Role.OTHER, 0)
    (result,) = characterise(Dut.of(c), design.conditions, benches=["power_up"])
    assert result.status == "fail" and "0.25 s after power-up" in result.messages[0]
    assert result.values["power_up_error_db"] < -10


@pytest.mark.parametrize(("hertz", "volts"), [(500, 0.1), (20e3, 0.1), (500, 0)])
def test_an_output_that_oscillates_fails_though_it_has_its_gain(hertz, volts):
    siemens = 6.283e-9 * hertz
    dut = ideal(
        *("G vss out vin vss 1e-3", "R out vss 1e3", "R settle vss 1e6", "R vdd vss 1e6"),
        *("C x vss 1e-9", "C y vss 1e-9", "C vdd x 1e-10", f"R x vss {10 / siemens}"),
        *(f"G x vss y vss {siemens}", f"G vss y x vss {siemens}"),
        f"G vss x x vss {siemens / 2} {siemens / 13}",
        f"G vss out x vss {volts * 1e-3}",
        settle=("other", 0),
        expected={"out": 0},
    )
    (result,) = characterise(dut, Conditions(gain_hz=20, thd_vpp=1), benches=["power_up"])
    assert result.status == ("fail" if volts else "pass"), result.messages
    assert all(line.startswith("power_up: out oscillates by 0.") for line in result.messages)


@pytest.mark.parametrize("seed", range(30))
def test_interpolation_finds_the_code_that_trying_each_bit_does(seed):
    draw, tries = random.Random(seed), []
    field = TrimField("neutralisation", 7, draw.choice([0, 3, 64, 127]), "")
    steps = np.cumsum([draw.uniform(0.7, 1.3) for _ in range(128)])
    losses = draw.uniform(-10, 140) - steps
    code = by_interpolation(field, lambda code: tries.append(code) or losses[code])
    assert code == by_bits(field, losses.__getitem__) and len({*tries}) == len(tries) <= 6


@pytest.mark.parametrize("find", [by_bits, by_interpolation])
def test_a_search_on_numpys_numbers_tries_only_codes_that_a_register_takes(find):
    """A clocked channel's admittance is one of those."""

    def loss(code):
        Register((BIAS,)).bits(bias=code)
        return np.float64(5.5) - code

    assert Register((BIAS,)).bits(bias=find(BIAS, loss)) == [1, 0, 1]


def test_a_settle_pin_that_does_nothing_takes_seconds():
    design = flows.load_design("current-reuse")
    c = flows.circuit_of(design)
    c.pin("settle", Role.OTHER, 0)
    (result,) = characterise(Dut.of(c), design.conditions.replace(startup_s=5), benches=["settle"])
    assert result.status == "fail" and "after a pulse on settle" in result.messages[0]


def test_each_code_moves_the_current_or_the_lower_corner_its_own_way():
    design = flows.load_design("current-reuse", ["standalone=true"])
    dut = Dut.of(flows.circuit_of(design))
    (result,) = characterise(dut, design.conditions, benches=["trim_ranges"])
    least, most, *corners = result.tables["trim_ranges"].rows
    assert most[5] / least[5] == pytest.approx(15 / 8, rel=0.15) and most[2] > least[2]
    assert [row[4] / corners[0][4] for row in corners] == pytest.approx([1, 5, 32], rel=0.2)


def test_the_procedure_cancels_a_stray_and_says_when_one_is_beyond_it():
    design = flows.load_design("lcn", ["standalone=true"])
    dut = Dut.of(flows.circuit_of(design))
    within, beyond = (
        characterise(dut, design.conditions.replace(stray_f=it), benches=["trim"])[0].values
        for it in (1e-12, 4e-12)
    )
    assert within["trim_code"] == pytest.approx(50, abs=2)
    assert within["zin_untrimmed_ohm"] == pytest.approx(159e6, rel=0.01)
    assert design.limits["zin_trimmed_ohm"].admits(within["zin_trimmed_ohm"])
    assert beyond["trim_code"] == 127
    assert not design.limits["zin_trimmed_ohm"].admits(beyond["zin_trimmed_ohm"])


def test_an_operating_point_with_other_bits_than_were_asked_for_is_refused():
    dut = Dut.of(loads_on_a_register())
    both_high = dict.fromkeys((BIAS.net(0), BIAS.net(0, inverted=True)), 3.3)
    (result,) = characterise(
        replace(dut, expected={**dut.expected, **both_high}), benches=["power"]
    )
    assert result.status == "error" and "the logic net trim_bias0" in result.messages[0]


def test_neutralisation_adds_no_noise_to_a_follower_whose_source_has_no_impedance():
    """A noise run that had lost the register's bits gave 342 nV/√Hz for 215."""
    design = flows.load_design("lcn", ["standalone=true", "esd=true"])
    dut = Dut.of(flows.circuit_of(design))
    untrimmed, *trimmed = (
        noise(Testbench(dut.trimmed(neutralisation=code), design.conditions)).metrics
        for code in (0, 53, 55)
    )
    for key in ("noise_v_rthz", "noise_model_v_rthz"):
        assert [it[key].value for it in trimmed] == pytest.approx([untrimmed[key].value] * 2, 1e-3)


def test_a_noise_run_with_other_bits_is_refused_though_its_gain_is_the_same():
    design = flows.load_design("lcn", ["standalone=true"])
    dut = Dut.of(flows.circuit_of(design))
    untrimmed = Testbench(dut, design.conditions)

    class Forgetful(Testbench):
        def deck(self, name, **more):
            deck = super().deck(name, **more)
            if name == "noise":
                deck.nodesets = untrimmed.free(untrimmed.op.nodes)
            return deck

    with pytest.raises(FalseOperatingPoint, match="noise started with"):
        noise(Forgetful(dut.trimmed(neutralisation=53), design.conditions))


@pytest.mark.parametrize(("last_kept", "margin", "wanted"), [(5, 0, 5), (5, 1, 4), (0, 1, 0)])
def test_the_trim_steps_back_by_its_margin(last_kept, margin, wanted):
    tb = Testbench(ideal("R vin out 1e6", "C out vss 1e-11"))
    field = replace(BIAS, margin=margin)
    code, reading = search(tb, field, lambda code: (last_kept + 0.5 - code) * 1e-9, 1e6, "")
    assert code == reading.metrics["trim_code"].value == wanted
