"""The smallest design that has all that packaging deals with: a follower that guards its input."""

from pdk_cells.common.params import Params
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.preset import Limit, Preset
from verification.benches.bench import STATIC
from verification.benches.catalogue import applicable, usually_swept

NOMINAL_BENCHES = applicable(STATIC)
SWEEP_BENCHES = usually_swept(NOMINAL_BENCHES, STATIC)
#: The waivers of a quick tapeout: the sweeps, and the benches that no sweep has.
QUICK = ("corners", "monte_carlo", *(name for name in NOMINAL_BENCHES if name not in SWEEP_BENCHES))
TOOLS = ("klayout", "magic", "netgen")


class FollowerParams(Params):
    supply_v: float = 1.8
    load_f: float = 1e-13


def follower(p):
    c = Circuit("follower")
    c.pin("vin", Role.INPUT, 0.9)
    c.pin("vout", Role.OUTPUT)
    c.pin("ibias", Role.BIAS, 1e-6)
    c.pin("vdd", Role.SUPPLY, p.supply_v)
    c.pin("vss", Role.GROUND)
    for name, d, g, s in (
        ("mref", "ibias", "ibias", "vss"),
        ("mtail", "tail", "ibias", "vss"),
        ("m1", "x", "vin", "tail"),
        ("m2", "vout", "vout", "tail"),
    ):
        c.fet(name, "nfet_01v8", d, g, s, "vss", w=4, l=2)
    for name, d in (("m3", "x"), ("m4", "vout")):
        c.fet(name, "pfet_01v8_lvt", d, "x", "vdd", "vdd", w=4, l=2)
    c.capacitor("cl", "vout", "vss", p.load_f)
    c.guard("vin", "vout")
    c.expected = {"vout": 0.9, "x": 1.2, "tail": 0.3, "ibias": 0.55}
    return c


PRESET = Preset(
    name="follower",
    summary="A five-transistor follower",
    build=follower,
    params=FollowerParams(),
    conditions=Conditions(benches=("power", "gain", "impedance")),
    limits={"gain_db": Limit(-0.5, 0.1)},
)


def design(folder, *lines):
    """A design file for the follower, with more lines."""
    path = folder / "follower.toml"
    path.write_text("\n".join([f"topology = '{__file__}:PRESET'", *lines, ""]))
    return path


def flags(waivers):
    """The command's words for some waivers."""
    return [word for name in waivers for word in ("--waive", name)]
