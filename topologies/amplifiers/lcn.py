"""Zhou and Warr's front end: bootstrapping, loop-controlled neutralisation and a driven shield."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Oxide
from topologies.blocks.biased_resistor import INPUT_OHMS
from topologies.blocks.sizes import Size, Sized, size
from topologies.blocks.stages import fet
from topologies.circuit import Circuit, Role

#: A1's gain when the neutralisation is fixed, and its feedback capacitor, F.
FIXED_GAIN, FIXED_GAIN_F = 1.5, 1e-12
#: The highest nominal supply for the thin-oxide devices, V.
THIN_OXIDE_V = 1.8


class LcnParams(Sized):
    """The front end, and each of its two op-amps."""

    bootstrap: bool = Field(True, description="Drive PR1's well and far end from the output")
    shield: bool = Field(True, description="Enclose vin and vf in a shield driven by the output")
    neutralisation: Literal["none", "fixed", "loop"] = Field(
        "loop", description="Cancel the input capacitance with a fixed capacitor, or by the loop"
    )
    supply_v: float = Field(3.3, ge=1.2, le=5.0, description="Supply, V")
    reference_share: float = Field(
        0.5, ge=0.2, le=0.7, description="Level of vref, the input and the output, share of supply"
    )
    bias_a: float = Field(29.5e-9, ge=1e-9, le=1e-5, description="Reference current, A")
    tail_ratio: int = Field(8, ge=1, le=64, description="First-stage current over the reference")
    output_ratio: int = Field(7, ge=1, le=64, description="Second-stage current over the reference")
    miller_f: float = Field(1.35e-12, ge=5e-14, le=3e-11, description="Miller capacitor, F")
    zero_ohm: float = Field(780e3, ge=2e3, le=2e7, description="Resistor in series with it, Ω")
    lead_ohm: float = Field(
        0, ge=0, le=2e7, description="More of that for A1 alone, against peaking, Ω; 0 for none"
    )
    degeneration_ohm: float = Field(
        0, ge=0, le=2e6, description="Resistors under the mirror load, Ω; 0 leaves them out"
    )
    bootstrap_f: float = Field(0.5e-12, ge=5e-14, le=2e-11, description="Capacitor Cb, F")
    neutralising_f: float = Field(
        60e-15, ge=2e-14, le=1.8e-12, description="Capacitor Cneu,f, F; Cneu is twice as large"
    )
    margin_f: float = Field(
        10e-15,
        ge=0,
        le=1e-12,
        description="Added to Cneu so that the input stays capacitive, F; 0 leaves it out",
    )
    fixed_f: float = Field(
        25.5e-15, ge=1e-14, le=3e-12, description="Fixed neutralising capacitor, F"
    )
    cascoded: bool = Field(False, description="Put the cascode under each input device")
    input: Size = size("pfet_g5v0d10v5", 40, 2, "Input pair M1, M2", nf=2)
    cascode: Size = size("pfet_g5v0d10v5", 40, 0.5, "Cascodes on the input pair's gates", nf=2)
    load: Size = size("nfet_g5v0d10v5", 0.7, 20, "Mirror load M3, M4", stack=3)
    driver: Size = size("nfet_g5v0d10v5", 2, 3, "Second stage M5", stack=2)
    bias: Size = size("pfet_g5v0d10v5", 2, 4, "Reference diode, and unit of the current sources")
    pseudo_resistor: Size = size("pfet_g5v0d10v5", 4, 0.7, "Devices of PR1 to PR3")

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if self.pseudo_resistor.nf is not None:
            raise ValueError("pseudo_resistor.nf: its fingers follow from w, so leave nf out")
        if 0 < self.margin_f < 1e-14:
            raise ValueError(f"margin_f = {self.margin_f}: must be 0, or a plate of at least 1e-14")
        if 0 < self.lead_ohm < 2e3:
            raise ValueError(f"lead_ohm = {self.lead_ohm:g}: must be 0, or at least 2000")
        for name, value in self:
            used = isinstance(value, Size) and (name != "cascode" or self.cascoded)
            if used and is_a(value.model, Oxide.THIN) and self.supply_v > THIN_OXIDE_V:
                raise ValueError(
                    f"supply_v = {self.supply_v} is above the {THIN_OXIDE_V} V "
                    f"that {name}.model = {value.model} is made for"
                )
        return self

    @property
    def reference_v(self) -> float:
        """The level at which the signal rests."""
        return round(self.supply_v * self.reference_share, 6)


def opamp(p: LcnParams) -> Circuit:
    """The two-stage op-amp. Its input pair's well is on the tail, which follows the signal."""
    c = Circuit("lcn_opamp")
    for pin in ("inp", "inn", "out", "ibias", "vdd", "vss"):
        c.pin(pin)
    fet(c, "mtail", p.bias.times(p.tail_ratio), d="tail", g="ibias", s="vdd")
    for pair, load, gate, drain in (("1", "3", "inn", "x"), ("2", "4", "inp", "y")):
        # A cascode of lower threshold makes the wide device's drain follow its gate as well.
        inner = f"d{pair}" if p.cascoded else drain
        fet(c, f"m{pair}", p.input, d=inner, g=gate, s="tail", b="tail")
        if p.cascoded:
            fet(c, f"mc{pair}", p.cascode, d=f"e{pair}", g=gate, s=inner, b="tail")
            # Always on at rest, it keeps the cascode's drain from falling to ground in overload.
            fet(c, f"ml{pair}", p.cascode, d=drain, g="vss", s=f"e{pair}", b="tail")
        source = f"s{load}" if p.degeneration_ohm else "vss"
        fet(c, f"m{load}", p.load, d=drain, g="x", s=source)
        if p.degeneration_ohm:
            c.resistor(f"r{load}", source, "vss", "vss", p.degeneration_ohm, w=1.41)
    c.match("m1", "m2")
    c.match("m3", "m4")
    if p.cascoded:
        c.match("mc1", "mc2")
        c.match("ml1", "ml2", dummies=0)

    fet(c, "m6", p.bias.times(p.output_ratio), d="out", g="ibias", s="vdd")
    fet(c, "m5", p.driver, d="out", g="y", s="vss")
    c.resistor("rz", "y", "z", "vss", p.zero_ohm)
    if p.lead_ohm:
        c.pin("miller")
    c.capacitor("cm", "z", "miller" if p.lead_ohm else "out", p.miller_f)
    gate_v = 0.6 if is_a(p.driver.model, Oxide.THIN) else 0.9
    c.expected = {"tail": p.reference_v + 0.85} | dict.fromkeys("xyz", gate_v)
    if p.cascoded:
        c.expected |= dict.fromkeys(("d1", "d2"), p.reference_v + 0.55)
        c.expected |= dict.fromkeys(("e1", "e2"), gate_v)
    if p.degeneration_ohm:
        c.expected |= dict.fromkeys(("s3", "s4"), p.degeneration_ohm * p.bias_a * p.tail_ratio / 2)
    return c


def front_end(p: LcnParams) -> Circuit:
    """A1 copies the input to `vf`, and A2 buffers that to the output and the shield."""
    c = Circuit("lcn")
    c.pin("vin", Role.INPUT, p.reference_v)
    c.pin("vout", Role.OUTPUT)
    c.pin("vref", Role.REFERENCE, p.reference_v)
    c.pin("ibias", Role.BIAS, -p.bias_a)
    c.pin("vdd", Role.SUPPLY, p.supply_v)
    c.pin("vss", Role.GROUND)

    fet(c, "mref", p.bias, d="ibias", g="ibias", s="vdd")
    shared = {"ibias": "ibias", "vdd": "vdd", "vss": "vss"}
    vneu = "vf" if p.neutralisation == "none" else "vneu"
    a1 = {"inp": "vin", "inn": "vf", "out": vneu, **shared}
    a2 = {"inp": "vf", "inn": "vout", "out": "vout", **shared}
    if p.lead_ohm:  # which would cost A2 its phase margin
        a1["miller"], a2["miller"] = "lead", "vout"
        c.resistor("rlead", "lead", vneu, "vss", p.lead_ohm, w=1.41)
        c.expected["lead"] = p.reference_v
    c.include_twins(opamp(p), ("a1", a1), ("a2", a2))

    c.mirror("mref")
    c.under_capacitors, c.most_a = True, p.bias_a * (1 + 2 * (p.tail_ratio + p.output_ratio))

    # A well on the output carries no signal current, and its leakage is the output's to supply.
    _pseudo_resistor(c, "pr1", p.pseudo_resistor, "vb", "vin", "vout" if p.bootstrap else None)
    _pseudo_resistor(c, "pr2", p.pseudo_resistor, "vb", "vref", None)
    # An overload can take the input above a low supply, and past the thin oxide's rating.
    c.settle("vin", "vref", ohms=INPUT_OHMS, thick=p.supply_v <= THIN_OXIDE_V)
    if p.bootstrap:
        c.capacitor("cb", "vb", "vout", p.bootstrap_f)

    if p.neutralisation != "none":
        _pseudo_resistor(c, "pr3", p.pseudo_resistor, "vneu", "vf", "vout")
        c.settle("vf", "vneu")
    if p.neutralisation == "loop":
        # Cneu feeds the two gates on vf, so half of it feeds the one on vin.
        plate = c.capacitor("cneuf", "vneu", "vin", p.neutralising_f, units=1)
        c.add(plate.replace(name="cneu", bottom="vf", units=2))
        c.match("cneuf", "cneu")
        if p.margin_f:
            c.capacitor("cmargin", "vf", "vneu", p.margin_f)
    if p.neutralisation == "fixed":
        # These two are so much larger than the gates on vf that they alone set A1's gain.
        c.capacitor("cgain1", "vf", "vneu", FIXED_GAIN_F)
        c.capacitor("cgain2", "vf", "vss", FIXED_GAIN_F * (FIXED_GAIN - 1))
        c.capacitor("cfixed", "vin", "vneu", p.fixed_f)

    for net in ("vin", "vf"):
        c.guard(net, "vout", drawn=p.shield)
    c.expected |= dict.fromkeys(("vf", vneu, "vout", "vb"), p.reference_v)
    c.expected["ibias"] = p.supply_v - 1
    return c


def _pseudo_resistor(c: Circuit, name: str, size: Size, a: str, b: str, well: str | None) -> None:
    """Diode-connected towards `a`: it conducts hard under overload, so no node sticks at a rail."""
    dimensions = {"model": size.model, "w": size.w, "l": size.l, "devices": size.stack}
    c.pseudo_resistor(name, a, b, kind="mos_bipolar", well=well, **dimensions)
