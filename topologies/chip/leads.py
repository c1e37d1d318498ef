"""An amplifier as it lies on a chip: its inputs on leads, beside a wire that switches."""

from topologies.circuit import Circuit

#: About the way from a pad to an amplifier, µm.
LEAD_UM = 200.0
#: The pin of the wire that runs beside the first input's lead, and leads to no device.
SWITCHING = "switching"


def with_leads(circuit: Circuit) -> Circuit:
    """The circuit with a lead on each input. A lead is shielded if its input is."""
    led = Circuit(circuit.name, lead_um=LEAD_UM)
    led.place(circuit, "", {pin: pin for pin in circuit.pins})
    led.expose(*circuit.pins)
    led.pin(SWITCHING, value=0)
    return led
