"""A topology from outside the package: a guarded source follower, small enough to run often."""

from pydantic import Field

from topologies.blocks.sizes import Size, Sized, size
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.preset import Limit, Preset


class FollowerParams(Sized):
    bias_a: float = Field(1e-6, ge=1e-9, le=1e-4, description="Bias current, A")
    shield: bool = Field(True, description="Guard the input with the output")
    input: Size = size("pfet_01v8", 4, 1, "The follower")


def follower(p):
    c = Circuit("follower")
    c.pin("vin", Role.INPUT, 0.2)
    c.pin("vout", Role.OUTPUT)
    c.pin("ibias", Role.BIAS, -p.bias_a)
    c.pin("vdd", Role.SUPPLY, 1.8)
    c.pin("vss", Role.GROUND)
    c.fet("mref", "pfet_01v8", d="ibias", g="ibias", s="vdd", b="vdd", w=4, l=1)
    c.fet("mbias", "pfet_01v8", d="vout", g="ibias", s="vdd", b="vdd", w=4, l=1)
    c.fet("m1", d="vss", g="vin", s="vout", b="vout", **dict(p.input))
    c.guard("vin", "vout", drawn=p.shield)
    c.expected = {"vout": 1.2, "ibias": 0.8}
    return c


PRESET = Preset(
    name="follower",
    summary="A guarded source follower",
    build=follower,
    params=FollowerParams(),
    conditions=Conditions(
        benches=("power", "gain", "impedance"),
        load_f=1e-12,
        corners=("tt", "ss"),
        supplies=(1.0,),
        temperatures_c=(37,),
    ),
    limits={"gain_db": Limit(-0.5, 0), "power_w": Limit(high=5e-6)},
    ladder={"bare": {"shield": False}, "guarded": {"shield": True}},
)
