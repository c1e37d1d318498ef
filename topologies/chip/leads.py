"""An amplifier as it lies on a chip: its inputs on leads, beside a wire that switches."""

from dataclasses import replace

from topologies.circuit import Circuit, Pin

#: About the way from a pad to an amplifier, µm.
LEAD_UM = 200.0
#: The pin of the wire that runs beside the first input's lead, and leads to no device.
SWITCHING = "switching"


def with_leads(circuit: Circuit) -> Circuit:
    """The circuit with a lead on each input. A lead is shielded if its input is."""
    pins = {**circuit.pins, SWITCHING: Pin(name=SWITCHING, value=0)}
    return replace(circuit, pins=pins, lead_um=LEAD_UM)


def without_leads(circuit: Circuit) -> Circuit:
    """The circuit that `with_leads` was given."""
    pins = {name: pin for name, pin in circuit.pins.items() if name != SWITCHING}
    return replace(circuit, pins=pins, lead_um=0)
