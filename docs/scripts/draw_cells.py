"""Draw docs/img/cells.png: python docs/scripts/draw_cells.py."""

from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from matplotlib.image import imread
from PIL import Image

from flows import draw_picture
from pdk_cells import cells

GALLERY = {
    "mosfet(stack=2, isolated=True)": lambda: cells.mosfet(w=12, stack=2, isolated=True),
    "matched_pair()": cells.matched_pair,
    "current_mirror(ratios=(1, 2, 4))": lambda: cells.current_mirror(w=8, l=1, ratios=(1, 2, 4)),
    "guarded_input_stage()": cells.guarded_input_stage,
    "pseudo_resistor()": cells.pseudo_resistor,
    "pseudo_resistor(guarded=True)": lambda: cells.pseudo_resistor(guarded=True),
    "mim_capacitor(stacked=True)": lambda: cells.mim_capacitor(stacked=True),
    "capacitor_array(ratios=(14, 1))": lambda: cells.capacitor_array(ratios=(14, 1)),
    "poly_resistor()": cells.poly_resistor,
    "diode()": cells.diode,
    "tap_ring()": cells.tap_ring,
    "via_stack()": cells.via_stack,
}

if __name__ == "__main__":
    figure = Figure(figsize=(14, 10), layout="constrained")
    out = Path(__file__).parents[1] / "img" / "cells.png"
    with TemporaryDirectory() as folder:
        for axes, (title, make) in zip(figure.subplots(3, 4).flat, GALLERY.items(), strict=True):
            gds, png = Path(folder, "cell.gds"), Path(folder, "cell.png")
            draw_picture(make().write_gds(gds), png, pixels=700)
            axes.imshow(imread(png))
            axes.set_title(title, family="monospace", fontsize=10)
            axes.set_axis_off()
    figure.savefig(out, dpi=110)
    Image.open(out).convert("RGB").quantize(128).save(out, optimize=True)
