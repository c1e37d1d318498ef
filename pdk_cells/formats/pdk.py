"""SKY130 as a gdsfactory PDK: what gdsfactory needs to name layers, plot, and route wires."""

import types
from functools import cache, partial

import gdsfactory as gf
from gdsfactory.technology import LayerMap, LayerView, LayerViews

from pdk_cells.geometry.grid import WIDTHS
from pdk_cells.sky130.colours import STYLES
from pdk_cells.sky130.layers import LAYERS, METALS, label_layer, pin_layer


@cache
def sky130_pdk() -> gf.Pdk:
    """The PDK, with SkyWater's layer names and a cross-section named after each metal.

    A wire of such a cross-section is as wide as our cells' ports on that metal.
    """
    layers = {name.replace(".", "_"): layer for name, layer in LAYERS.items()}
    layers |= {f"{metal}_label": label_layer(metal) for metal in METALS}
    layers |= {f"{metal}_pin": pin_layer(metal) for metal in METALS}
    views = {}
    for name, layer in layers.items():
        colour, hatch = (
            (STYLES[name][0], "lightly dotted") if name in STYLES else ("#666666", "hollow")
        )
        views[name] = LayerView(name=name, layer=layer, color=colour, hatch_pattern=hatch)

    def members(body: dict[str, object]) -> None:
        for name, layer in layers.items():
            body[name] = layer

    wires = {
        metal: partial(gf.cross_section.metal1, width=width / 1000, layer=LAYERS[metal])
        for metal, width in zip(METALS, WIDTHS, strict=False)
    }
    return gf.Pdk(
        name="neuroamp_sky130",
        layers=types.new_class("Sky130Layers", (LayerMap,), {}, members),
        layer_views=LayerViews(layer_views=views),
        cross_sections=wires,
        cells={name: getattr(gf.components, name) for name in ("straight", "wire_corner", "taper")},
    )


def activate_pdk(*, unless_active: bool = False) -> None:
    """Make `sky130_pdk()` gdsfactory's active PDK. Our cells do so themselves if none is active.

    Args:
        unless_active: Leave alone a PDK that is already active.
    """
    if unless_active:
        try:
            gf.get_active_pdk()
        except ValueError:
            pass
        else:
            return
    sky130_pdk().activate()
