"""The switched capacitors that trim the input capacitance: by neutralisation, or by boost."""

from topologies.blocks.devices import Family, shifted
from topologies.blocks.logic import inverter, nor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import capacitor_pair, fet, halves, pseudo_resistor_pair
from topologies.channel.settling import add_switch
from topologies.circuit import Circuit
from topologies.register import TrimField

#: The stray capacitance that one step of neutralisation cancels, F.
NEUTRALISATION_STEP_F = 20e-15
NEUTRALISATION = TrimField("neutralisation", 7, 0, "Each step cancels about 20 fF at the input")
BOOST = TrimField("boost", 5, 16, "Each step adds about 0.3 fF to Cpf")
_BOOST_UNIT_F = 10e-15
#: What the boost trim adds to Cpf at its default, F.
DEFAULT_BOOST_F = _BOOST_UNIT_F * BOOST.default / (BOOST.most + 4)


def add_neutralisation(c: Circuit, family: Family, net: str, body: str, ratio: float) -> None:
    """Switch capacitors onto a net, of whose load the input loses `ratio`.

    They share one more switch, so that their wiring needs no shield and is not there at code 0.
    """
    bits = [NEUTRALISATION.net(bit) for bit in range(NEUTRALISATION.width)]
    on, off = NEUTRALISATION.in_use(), NEUTRALISATION.in_use(inverted=True)
    add_switch(c, family, "mbank", net, "bank", on, body)
    nor(c, family, off, bits)
    inverter(c, family, on, off)
    with c.island():
        for bit, control in enumerate(bits):
            plate = f"bank{bit}"
            add_switch(c, family, f"m{plate}", "bank", plate, control, body)
            c.capacitor(f"c{plate}", plate, "vss", 2**bit * NEUTRALISATION_STEP_F / ratio)
            c.expected |= dict.fromkeys(("bank", plate), c.expected[net])
    c.weights["bank"] = 4


def add_boost(
    c: Circuit,
    family: Family,
    volts: float,
    source: str = "vout+",
    to: str = "vin+",
    level: str = "vref",
    rail: str = "vdd",
) -> None:
    """Feed a switched share of each buffered output to its input, through one small plate.

    The switches that pass the signal have their gates on `rail` when they are on. Only one below
    the supply lets them be of thinner oxide than the logic.
    """
    signal = family if rail == "vdd" else family.signal
    switch = signal.switch.replace(model="nfet_01v8_lvt" if signal.n == "nfet_01v8" else signal.n)
    grounding = switch if signal == family else family.switch
    ons = [BOOST.net(bit) for bit in range(BOOST.width)]
    if rail != "vdd":
        with c.island():
            ons = [shifted(c, family, on, f"{on}_b", rail) for on in ons]
    for side, out in zip("pn", halves(source), strict=True):
        with c.island():
            for bit, on in enumerate(ons):
                plate, off = f"boost{bit}{side}", BOOST.net(bit, inverted=True)
                fet(c, f"m{plate}", switch, d=plate, g=on, s=out)
                fet(c, f"m{plate}_off", grounding, d=plate, g=off, s="vss")
                c.capacitor(f"c{plate}", f"share{side}", plate, 2**bit * _BOOST_UNIT_F)
    capacitor_pair(c, "cshare", to, "share+", _BOOST_UNIT_F, stacked=False)
    pseudo_resistor_pair(c, "rshare", Size(model=signal.p, w=2, l=0.5), "share+", level)
    c.weights |= dict.fromkeys(halves("share+"), 4.0)
    c.expected |= dict.fromkeys(halves("share+"), volts)
