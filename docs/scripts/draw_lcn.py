"""Draw the schematics of lcn and, given the folder of a run, its layout.

python docs/scripts/draw_lcn.py [RUN_FOLDER]
"""

import sys
from itertools import pairwise
from pathlib import Path

import schemdraw
import schemdraw.elements as elm
from PIL import Image
from schematic import NET_COLOUR, PIN_COLOUR, SCHEMATICS, draw

import flows
from flows.runs.saved_run import SavedRun
from topologies.amplifiers.lcn import opamp
from topologies.amplifiers.lcn_presets import LCN, LCN_LOW_NOISE

IMAGES = Path(__file__).parents[1] / "img"

OPAMP = """
    .    mtail  .     .    .     m6
    m1   .      m2>   .    .     .
    .    .      .     rz-  cm-   .
    m3>  .      m4    .    .     m5
"""
CASCODED_OPAMP = """
    .    mtail  .     .    .     m6
    m1   .      m2>   .    .     .
    mc1  .      mc2>  .    .     .
    ml1  .      ml2>  .    .     .
    .    .      .     rz-  cm-   .
    m3>  .      m4    .    .     m5
    r3   .      r4    .    .     .
"""


def block_diagram() -> None:
    """The front end, with its op-amps as symbols."""
    sheet = schemdraw.Drawing(canvas="svg", show=False)
    sheet.config(inches_per_unit=0.42, fontsize=11, lw=1.3, bgcolor="white", margin=0.5)

    def wire(*points: tuple[float, float]) -> None:
        for a, b in pairwise(points):
            sheet.add(elm.Line().endpoints(a, b))

    def net(at: tuple[float, float], name: str = "", colour: str = NET_COLOUR) -> None:
        sheet.add(elm.Dot(radius=0.07).right().at(at).label(name, ofst=(0.5, 0.1), color=colour))

    def amplifier(name: str, plus: tuple[float, float]) -> tuple[tuple[float, float], ...]:
        symbol = sheet.add(elm.Opamp().right().flip().anchor("in2").at(plus))
        sheet.add(elm.Label().at((plus[0] + 1, symbol.out[1])).label(name, ofst=0))
        return tuple(symbol.in1), tuple(symbol.out)

    minus1, out1 = amplifier("A1", (5, 0))
    minus2, out2 = amplifier("A2", (12, -4.2))
    wire((0, 0), (5, 0))
    wire((2, 0), (2, 1.6))
    wire((9, 1.6), (9, -4.2))
    wire(out1, (9, out1[1]))
    wire(minus1, (4, minus1[1]), (4, -5.2), (11, -5.2), (11, -4.2), (12, -4.2))
    wire(minus2, (11.5, minus2[1]), (11.5, -6.8), (15.2, -6.8))
    wire(out2, (16.5, out2[1]))
    wire((15.2, out2[1]), (15.2, -6.8))
    for kind, a, b, name in (
        (elm.Capacitor, (2, 1.6), (9, 1.6), "Cneu,f"),
        (elm.Capacitor, (4, -2.9), (9, -2.9), "Cneu + margin"),
        (elm.ResistorIEC, (4, -4.2), (9, -4.2), "PR3"),
        (elm.ResistorIEC, (2, -6.8), (2, 0), "PR1"),
        (elm.ResistorIEC, (-1.5, -6.8), (2, -6.8), "PR2"),
        (elm.Capacitor, (2, -6.8), (11.5, -6.8), "Cb"),
    ):
        sheet.add(kind().endpoints(a, b).label(name))
    for at in ((2, 0), (4, -2.9), (4, -4.2), (9, -2.9), (11.5, -6.8), (15.2, out2[1])):
        net(at)
    for at, name in (((9, out1[1]), " vneu"), ((11, -4.2), "vf"), ((2, -6.8), "vb")):
        net(at, name)
    for at, name in (((0, 0), "vin"), ((-1.5, -6.8), "vref"), ((16.5, out2[1]), "vout, shield")):
        net(at, name, PIN_COLOUR)
    sheet.save(str(SCHEMATICS / "lcn_schematic.svg"))


def layout(run: SavedRun) -> None:
    """The layout with its guard marked, in few enough colours to stay small."""
    path = IMAGES / f"{run.gds.stem}_layout.png"
    flows.draw_picture(run.gds, path, {"vin": "vout", "vf": "vout"})
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((1200, 1200))
    picture.quantize(48, Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    block_diagram()
    draw(opamp(LCN.params), OPAMP, SCHEMATICS / "lcn_opamp.svg")
    draw(opamp(LCN_LOW_NOISE.params), CASCODED_OPAMP, SCHEMATICS / "lcn_low_noise_opamp.svg")
    for folder in sys.argv[1:]:
        layout(flows.open_run(folder))
