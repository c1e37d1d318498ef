"""Carry a guard along a lead of over 200 µm, with gdsfactory's own router.

python examples/shield_with_gdsfactory.py OUT.gds
"""

import sys

import gdsfactory as gf

import neuroamp
from neuroamp import cells


def guarded_lead() -> gf.Component:
    """A pseudo-resistor that biases one gate of a distant input stage, on two metals."""
    top = gf.Component()
    stage = top << cells.guarded_input_stage()
    resistor = top << cells.pseudo_resistor(guarded=True)
    resistor.mirror_x()
    resistor.move((-200, 40))
    via = top << cells.shielded_via()
    via.move((-100, 20))

    shield(top, resistor["a"], via["e1"], "met2")
    shield(top, via["e2"], stage["g1"], "met3")
    for net, port, layer in (("vin", "g1", "met3_label"), ("guard", "guard", "met4_label")):
        top.add_label(net, stage[port].center, layer)
    return top


def shield(top: gf.Component, start: gf.Port, end: gf.Port, metal: str) -> None:
    """The straight ends keep the first bends clear of the cells."""
    gf.routing.route_bundle(
        top,
        [start],
        [end],
        cross_section=cells.shielded(metal),
        straight=cells.shielded_straight,
        bend=cells.shielded_bend,
        start_straight_length=3,
        end_straight_length=3,
        raise_on_error=True,
    )


if __name__ == "__main__":
    gds = guarded_lead().write_gds(sys.argv[1])
    print("DRC:", neuroamp.run_drc(gds).status)
    print(neuroamp.run_pex(gds, guards={"vin": "guard"}).audits["vin"].message)
