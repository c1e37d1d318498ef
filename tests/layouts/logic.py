"""Netlists of standard cells."""

import random
from pathlib import Path

from pdk_cells.parts.special import SUPPLY_PINS, StandardCell
from pdk_cells.sky130.foundry_cells import LIBRARY, standard_cell
from topologies.imported.netlist import import_netlist
from verification import read_spice
from verification.spice import standard_cells

#: A serial port and a successive-approximation register, as Yosys mapped them.
PORT = Path(__file__).with_name("logic_446.spice")
_SHARED = ("VPWR", "VGND", "csn", "sclk", "rstn")


def chained_ports(count):
    """The text of so many ports, each of which feeds the next."""
    cells = [line.split() for line in PORT.read_text().splitlines() if line.startswith("X")]

    def net(name, copy):
        if name == "mosi" and copy:
            return f"miso_{copy - 1}"
        return name if name in _SHARED else f"{name}_{copy}"

    pins = [*_SHARED, "mosi_0", f"miso_{count - 1}", *(f"cmp_{i}" for i in range(count))]
    pins += [f"dac{bit}_{i}" for i in range(count) for bit in range(12)]
    lines = (
        " ".join([f"{name}_{i}", *(net(each, i) for each in nets), cell])
        for i in range(count)
        for name, *nets, cell in cells
    )
    return "\n".join([f".subckt ports {' '.join(pins)}", *lines, ".ends", ""])


def circuit_in(path):
    return import_netlist(read_spice(path))


def cells_um2(circuit):
    cells = (part for part in circuit.parts.values() if isinstance(part, StandardCell))
    return sum(standard_cell(part.cell).outline.area() for part in cells) / 1e6


#: Cells with few pins and many, with pins off the grid, and with pins on met1.
_KINDS = "inv_1 inv_4 nand2_1 nor4_1 a222oi_1 xor2_1 mux4_1 dfrtp_1 dfstp_2 fa_1 conb_1 o2bb2ai_1"
_OUTPUTS = ("X", "Y", "Q", "COUT", "SUM", "HI", "LO")


def random_logic(seed, count, wells=("vss", "vdd")):
    """The text of some cells whose inputs are on pins, rails and each other's outputs."""
    rng, nets, lines = random.Random(seed), ["a", "b", "c", "vdd", "vss"], []
    for i in range(count):
        name = f"{LIBRARY}__{rng.choice(_KINDS.split())}"
        ports = [port.upper() for port in standard_cells.standard_cell(name).pins]
        on = dict(zip(SUPPLY_PINS, ("vss", "vdd", *wells), strict=True))
        on |= {port: rng.choice(nets[-30:] + nets[:5]) for port in ports if port not in on}
        nets += (outputs := {port: f"n{i}_{port}" for port in ports if port in _OUTPUTS}).values()
        lines.append(f"X{i} {' '.join(map((on | outputs).get, ports))} {name}")
    used = {word for line in lines for word in line.split()}
    pins = [net for net in dict.fromkeys((*nets[:5], *wells, *nets[-3:])) if net in used]
    return "\n".join([f".subckt top {' '.join(pins)}", *lines, ".ends", ""])
