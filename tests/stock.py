"""A bench as a user would write one, on the foundry's library as it comes."""

import re
import subprocess

from pdk_cells.sky130.paths import combined_models


def run_on_stock(folder, netlist, lines, commands, *, whole=False, corner="tt"):
    """The numbers that the commands print. Without `whole`, only its quick part is loaded."""
    library = combined_models() / ("" if whole else "continuous") / "sky130.lib.spice"
    deck = ["* a user's bench", f'.lib "{library}" {corner}', f'.include "{netlist}"', *lines]
    deck += [".options gmin=1e-19 pivtol=1e-30", ".control", *commands, "quit", ".endc", ".end"]
    (folder / ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\nset num_threads=1\n")
    (folder / "user.cir").write_text("\n".join([*deck, ""]))
    done = subprocess.run(["ngspice", "-b", "user.cir"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0 and "rror" not in done.stderr, done.stderr
    return [float(number) for number in re.findall(r"^\S+ = (\S+)$", done.stdout, re.M)]


def pins_of(netlist, name):
    """A subcircuit's pins, read off its file."""
    text = netlist.read_text().replace("\n+", " ")
    return re.search(rf"^\.subckt {name} (.*)", text, re.M)[1].split()


def figures_on_stock(folder, run, circuit, netlist=None, **how):
    """A run's extracted netlist, wired in its schematic's order: `op`, then `ac` twice."""
    conditions, lines = run.results["design"]["conditions"], []
    nets = ["0" if pin == "vss" else pin for pin in pins_of(run.spice, circuit.name)]
    inputs, outputs = ([p.name for p in circuit.pins_of(r, f"{r}_n")] for r in ("input", "output"))
    for name, pin in circuit.pins.items():
        if pin.role == "bias":
            lines.append(f"I{name} 0 {name} {pin.value}")
        elif name in inputs:
            share = 0.5 - inputs.index(name) if len(inputs) == 2 else 1
            lines.append(f"V{name} {name} 0 dc {pin.value} ac {share}")
        elif pin.role in ("supply", "reference"):
            lines.append(f"V{name} {name} 0 {pin.value}")
        elif name in outputs:
            lines.append(f"C{name} {name} 0 {conditions['load_f']}")
    lines += [f"X1 {' '.join(nets)} {circuit.name}", f".temp {conditions['temperature_c']}"]
    amperes = f"({'-'.join(f'i(v{name})' for name in inputs)})/{len(inputs)}"
    gain, zin = (f"ac lin 1 {conditions[key]} {conditions[key]}" for key in ("gain_hz", "zin_hz"))
    commands = ["op", "print -i(vvdd)", gain, f"print mag(v({','.join(outputs)}))"]
    commands += [zin, f"print 1/mag({amperes})"]
    found = run_on_stock(folder, netlist or run.pex_spice, lines, commands, **how)
    return dict(zip(("vdd_a", "gain", "zin_ohm"), found, strict=True))
