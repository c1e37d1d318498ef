"""Rules for each layer by itself: grid, angles, width, spacing and area."""

from functools import partial
from typing import NamedTuple

import klayout.db as kdb

from pdk_cells.sky130.layers import CUTS
from pdk_cells.sky130.mask_layers import DROPPED
from pdk_cells.sky130.rules import RULES
from verification.drc.checker import Checker, Group
from verification.drc.layers import WIRED


class Least(NamedTuple):
    """The rules that give a layer's least width, spacing, area and area of a hole."""

    width: str = ""
    space: str = ""
    area: str = ""
    hole: str = ""


SHAPE_RULES = {
    "dnwell": Least("dnwell.2", "dnwell.3"),
    "nwell": Least("nwell.1", "nwell.2a"),
    "diff": Least("diff/tap.1"),
    "tap": Least("diff/tap.1"),
    "poly": Least("poly.1a", "poly.2"),
    "npc": Least("npc.1", "npc.2"),
    "nsdm": Least("n/psd.1", "n/psd.2", "n/psd.10a", "n/psd.11"),
    "psdm": Least("n/psd.1", "n/psd.2", "n/psd.10b", "n/psd.11"),
    "lvtn": Least("lvtn.1a", "lvtn.2", "lvtn.13", "lvtn.14"),
    "hvtp": Least("hvtp.1", "hvtp.2", "hvtp.5", "hvtp.6"),
    "hvtr": Least("hvtr.1"),
    "ncm": Least("ncm.1", "ncm.2a", "ncm.7", "ncm.8"),
    "hvi": Least("hvi.1", "hvi.2a"),
    "thkox": Least("hvi.1", "hvi.2a"),
    "hvntm": Least("hvntm.1", "hvntm.2"),
    "rpm": Least("rpm.1a", "rpm.2"),
    "urpm": Least("rpm.1a", "rpm.2"),
    "poly.res": Least("poly.3"),
    "li1.res": Least("li.7"),
    "li1": Least("li.1", "li.3", "li.6"),
    "met1": Least("met1.1", "met1.2", "met1.6", "met1.7"),
    "met2": Least("met2.1", "met2.2", "met2.6", "met2.7"),
    "met3": Least("met3.1", "met3.2", "met3.6", "met3.7"),
    "met4": Least("met4.1", "met4.2", "met4.4a", "met4.7"),
    "met5": Least("met5.1", "met5.2", "met5.4", "met5.7"),
    "capm": Least("capm.1", "capm.2a"),
    "cap2m": Least("cap2m.1", "cap2m.2a"),
    "nsm": Least("nsm.1", "nsm.2"),
    "pad": Least(space="pad.2"),
    **dict.fromkeys(("licon", *CUTS), Least()),
}
#: Layers that the shuttle refuses.
PROHIBITED = {"tunm": "tunm.8", "rdl": "rdl.prohibited", "areaid.module_cut": "x.16"}
_RIGHT_ANGLED = {"diff", "tap", "poly", "licon", "li1", "capm", "cap2m", *CUTS}


def _check_shapes(name: str, c: Checker) -> None:
    shapes, least, grid = c.layers[name], SHAPE_RULES[name], RULES["x.1b"]
    if shapes.is_empty():
        return
    c.flag("x.1b", f"{name} has a vertex off the {grid} nm grid", shapes.grid_check(grid, grid))
    slanted = shapes.non_rectilinear()
    if not slanted.is_empty():
        edges = slanted.edges().with_angle(kdb.Edges.OrthoEdges, True)
        if name in _RIGHT_ANGLED:
            c.flag("x.2", f"{name} has a slanted edge", edges)
        else:
            odd = edges.with_angle(kdb.Edges.DiagonalEdges, True)
            c.flag("x.3a", f"{name} has an edge that is no multiple of 45°", odd)
            c.flag("x.3a", f"{name} has an acute corner", slanted.with_angle(0, 45, False))
    if least.width:
        c.width(least.width, name, shapes)
    if least.space:
        c.space(least.space, name, shapes)
    if least.area:
        c.area(least.area, name, shapes)
    if least.hole:
        c.area(least.hole, f"a hole in {name}", shapes.holes())


def _check_pins(name: str, c: Checker) -> None:
    pins = c.layers[f"{name}.pin"]
    if not pins.is_empty():
        c.flag("x.5", f"a pin shape is not covered by {name}", pins - c.layers[name])


def _check_dropped(name: str, c: Checker) -> None:
    if c.layers.drawn(f"{name}.drop"):
        message = f"a mask drop takes away drawn {name}, which every other check counts on"
        c.flag("mask.drop", message, c.layers[name] & c.layers[f"{name}.drop"])


def _check_seal(name: str, c: Checker) -> None:
    if c.layers.drawn("nsm"):
        shapes = c.layers[name]
        if name.startswith("diff"):  # the ring's own strips lie under the trench
            shapes = shapes - c.layers["areaid.seal"]
        c.apart("nsm.3", f"the seal ring's trench and {name}", c.layers["nsm"], shapes)


def _check_absent(name: str, c: Checker) -> None:
    c.flag(PROHIBITED[name], f"the shuttle does not accept {name}", c.layers[name])


GROUPS = (
    *(
        Group(partial(_check_shapes, name), (name,), 16_000 if name == "dnwell" else 5000)
        for name in SHAPE_RULES
    ),
    *(Group(partial(_check_pins, name), (name, f"{name}.pin")) for name in WIRED),
    *(Group(partial(_check_dropped, name), (name, f"{name}.drop")) for name in DROPPED),
    *(
        Group(partial(_check_seal, name), ("nsm", "areaid.seal", name))
        for name in ("diff", "diff.add", "tap", *WIRED)
    ),
    *(Group(partial(_check_absent, name), (name,)) for name in PROHIBITED),
)
