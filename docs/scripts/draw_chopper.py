"""Draw the chopper's schematics: python docs/scripts/draw_chopper.py"""

from itertools import pairwise

import schemdraw
import schemdraw.elements as elm
from schematic import NET_COLOUR, PIN_COLOUR, SCHEMATICS, draw

from topologies.amplifiers.chopper import PRESET

STAGES = """
    m5a>  .     .     mtail  .     .     m5b   .  .     m7a  .  .     m7b
    .     .     m1a   .      m1b>  .     .     .  rha-  .    .  rhb-  .
    m4a>  .     .     .      .     .     m4b   .  .     .    .  .     .
    m2a   .     m3a>  .      m3b   .     m2b>  .  .     .    .  .     .
    rsa   .     .     .      .     .     rsb   .  .     m6a  .  .     m6b
"""
SERVO = """
    m12a>  .      .     .      mstail  .     .     .      m12b
    .      .      m8b   .      .       .     m8a>  .      .
    csa-^  rya-^  .     .      .       .     .     ryb-   csb-
    m11a>  .      m9a   m10a>  .       m10b  m9b>  .      m11b
"""


def block_diagram() -> None:
    """One half of the amplifier."""
    sheet = schemdraw.Drawing(canvas="svg", show=False)
    sheet.config(inches_per_unit=0.4, fontsize=11, lw=1.3, bgcolor="white", margin=0.5)

    def wire(*points: tuple[float, float]) -> None:
        for a, b in pairwise(points):
            sheet.add(elm.Line().at(a).to(b))

    def chopper(x: float, y: float) -> None:
        wire((x, y - 0.5), (x + 1, y - 0.5), (x + 1, y + 0.5), (x, y + 0.5), (x, y - 0.5))
        wire((x, y - 0.5), (x + 1, y + 0.5))
        wire((x, y + 0.5), (x + 1, y - 0.5))

    def stage(back: float, tip: float, y: float, name: str) -> None:
        wire((back, y - 0.9), (back, y + 0.9), (tip, y), (back, y - 0.9))
        sheet.add(elm.Label().at((back + (tip - back) * 0.35, y)).label(name))

    def part(kind: type, left: float, right: float, y: float, name: str) -> None:
        sheet.add(kind().at((left, y)).to((right, y)).label(name))

    def net(x: float, y: float, name: str, colour: str = NET_COLOUR) -> None:
        sheet.add(elm.Dot().at((x, y)).label(name, color=colour, ofst=(0.3, 0.05)))

    wire((0, 0), (1.5, 0))
    wire((2.5, 0), (3.5, 0))
    wire((6, 0), (7.5, 0))
    wire((13.5, 0), (15, 0))
    wire((17, 0), (21, 0))
    wire((3.5, 0), (3.5, 5), (6, 5))
    wire((6, 0), (6, 3.2))
    wire((8.5, 5), (10, 5), (10, 3.2))
    wire((8.5, 3.2), (12.5, 3.2))
    wire((13.5, 3.2), (19.5, 3.2), (19.5, -3.5))
    wire((6, 0), (6, -3.5))
    wire((9.5, -3.5), (12, -3.5))
    wire((14, -3.5), (16, -3.5))
    wire((11, -3.5), (11, -5.5), (12, -5.5))
    wire((14.5, -5.5), (15.5, -5.5), (15.5, -3.5))
    wire((14.2, 0), (14.2, 1.6), (15, 1.6))
    wire((17, 1.6), (18, 1.6), (18, 0))
    for x, y in ((1.5, 0), (12.5, 0), (12.5, 3.2), (8.5, -3.5)):
        chopper(x, y)
    stage(7.5, 9.5, 0, "Gm1")
    stage(15, 17, 0, "Gm2")
    stage(14, 12, -3.5, "Gm3")
    for left, right, y, name in (
        (3.5, 6, 0, "Cin"),
        (9.5, 12.5, 0, "Cb"),
        (6, 8.5, 5, "Cpf"),
        (6, 8.5, 3.2, "Cfb"),
        (6, 8.5, -3.5, "Chp"),
        (12, 14.5, -5.5, "Cint"),
        (15, 17, 1.6, "Cc"),
    ):
        part(elm.Capacitor, left, right, y, name)
    part(elm.Resistor, 16, 19.5, -3.5, "Rint")
    for x, y, name in ((3.5, 0, "a"), (6, 0, "g"), (10, 3.2, "f"), (11, -3.5, "s"), (14.2, 0, "h")):
        net(x, y, name)
    sheet.add(elm.Dot().at((19.5, 0)))
    net(0, 0, "vin", PIN_COLOUR)
    net(21, 0, "vout", PIN_COLOUR)
    sheet.save(str(SCHEMATICS / "chopper_blocks.svg"))


if __name__ == "__main__":
    block_diagram()
    circuit = PRESET.build(PRESET.params)
    draw(circuit, STAGES, SCHEMATICS / "chopper_stages.svg")
    draw(circuit, SERVO, SCHEMATICS / "chopper_servo.svg")
