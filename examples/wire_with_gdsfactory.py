"""Wire two of our cells and a whole amplifier together with gdsfactory's own router.

python examples/wire_with_gdsfactory.py OUT.gds
"""

import sys

import gdsfactory as gf

import neuroamp
from neuroamp import cells


def filtered_amplifier() -> gf.Component:
    """`lcn`, with a resistor and a capacitor after it as a low-pass filter."""
    top = gf.Component()
    amplifier = top << neuroamp.lay_out(neuroamp.circuit_of(neuroamp.load_design("lcn"))).component
    resistor = top << cells.poly_resistor(1e6)
    capacitor = top << cells.mim_capacitor(2e-12)
    resistor.move((90, 30))
    capacitor.move((150, 0))

    # The resistor's ports are on met2, and the others on met3.
    before, after = (top << cells.via_stack("met2", "met3", 1, 1) for _ in range(2))
    before.move((72, 22))
    after.move((110, 40))
    wire(top, amplifier["vout"], port_on(before, "met3", 180), "met3")
    wire(top, port_on(before, "met2", 0), resistor["a"], "met2")
    wire(top, resistor["b"], port_on(after, "met2", 180), "met2")
    wire(top, port_on(after, "met3", 0), capacitor["top"], "met3")
    top.add_label("vout", before.center, "met3_label")
    top.add_label("filtered", after.center, "met3_label")
    return top


def port_on(stack: gf.ComponentReference, metal: str, facing: int) -> gf.Port:
    """A port in the middle of a via stack, on any of its metals."""
    width = gf.get_cross_section(metal).width
    place = {"center": stack.center, "orientation": facing, "port_type": "electrical"}
    return gf.Port(metal, width=width, layer=gf.get_layer(metal), **place)


def wire(top: gf.Component, start: gf.Port, end: gf.Port, metal: str) -> None:
    """Our PDK has a cross-section named after each metal."""
    gf.routing.route_bundle_electrical(
        top, [start], [end], cross_section=metal, start_straight_length=3, end_straight_length=3
    )


if __name__ == "__main__":
    gds = filtered_amplifier().write_gds(sys.argv[1])
    print("DRC:", neuroamp.run_drc(gds).status)
