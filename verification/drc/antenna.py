"""Antenna ratios: the charge that a conductor gathers while it is etched, against its gates."""

from collections.abc import Callable
from typing import NamedTuple

import klayout.db as kdb

from verification.drc.checker import Checker


class _Limit(NamedTuple):
    layer: str
    #: A conductor is judged by its side walls; a cut, which has no thickness here, by its area.
    thickness_um: float
    ratio: float
    #: With diffusion on the net the limit is this, plus so much for each µm² of diffusion.
    diode_ratio: float
    per_diode_um2: float


_LEVELS = (
    (_Limit("poly", 0.18, 50, 50, 0), _Limit("licon", 0, 3, 3, 0)),
    (_Limit("li1", 0.1, 75, 75, 450), _Limit("mcon", 0, 3, 3, 18)),
    (_Limit("met1", 0.36, 400, 2200, 400), _Limit("via", 0, 6, 6, 36)),
    (_Limit("met2", 0.36, 400, 2200, 400), _Limit("via2", 0, 6, 6, 36)),
    (_Limit("met3", 0.845, 400, 2200, 400), _Limit("via3", 0, 6, 6, 36)),
    (_Limit("met4", 0.845, 400, 2200, 400), _Limit("via4", 0, 6, 6, 36)),
    (_Limit("met5", 2.0, 400, 2200, 400),),
)


def check_antennas(c: Checker) -> None:
    """Bars are larger than the cuts they stand for, so the cuts decide only if the bars fail."""
    trial = Checker(c.layers)
    _check(trial, c.layers.joined)
    if any(finding.rule == f"ar.{cut}.1" for finding in trial.findings for cut in c.layers.bars):
        _check(c, c.layers.__getitem__)
    else:
        c.findings += trial.findings


def _check(c: Checker, shapes_of: Callable[[str], kdb.Region]) -> None:
    """Connect the layers in the order they are made, and judge each as it is added."""
    m = c.layers
    gates = m["poly"] & m["active"]
    if gates.is_empty():
        return
    nets = kdb.LayoutToNetlist(m.store) if m.store else kdb.LayoutToNetlist(m.cell.name, 0.001)

    def added(region: kdb.Region, name: str) -> kdb.Region:
        nets.register(region, name)
        nets.connect(region)
        return region

    gate = below = added(gates, "gate")
    diode = added(m["active"] - m["poly"], "diode")
    for level in _LEVELS:
        if not m.drawn(level[0].layer):
            return
        layers = []
        for limit in (limit for limit in level if m.drawn(limit.layer)):
            shapes = shapes_of(limit.layer)
            # A via on a capacitor's top plate does not reach the metal under that plate.
            plate = {"via3": "capm", "via4": "cap2m"}.get(limit.layer)
            shapes = added(shapes - m[plate] if plate and m.drawn(plate) else shapes, limit.layer)
            nets.connect(below, shapes)
            if limit.layer == "licon":
                nets.connect(diode, shapes)
            below = shapes
            layers.append((limit, shapes))
        nets.extract_netlist()
        for limit, shapes in layers:
            _judge(c, nets, limit, (gate, shapes, diode))
        if len(layers) < 2:
            return
        nets.reset_extracted()


def _judge(
    c: Checker, nets: kdb.LayoutToNetlist, limit: _Limit, layers: tuple[kdb.Region, ...]
) -> None:
    gate, shapes, diode = layers

    def over(ratio: float, diodes: list[list[object]]) -> kdb.Region:
        area = 0.0 if limit.thickness_um else 1.0
        return nets.antenna_check(gate, 1.0, 0.0, shapes, area, limit.thickness_um, ratio, diodes)

    if over(limit.ratio, []).is_empty():
        return
    rule, what = f"ar.{limit.layer}.1", f"the antenna ratio of {limit.layer}"
    c.flag(rule, f"{what} is over {limit.ratio:g}", over(limit.ratio, [[diode, 1e12]]))
    diodes: list[list[object]] = [[diode, limit.per_diode_um2]] if limit.per_diode_um2 else []
    c.flag(
        rule,
        f"{what} is over {limit.diode_ratio:g} plus its diodes' credit",
        over(limit.diode_ratio, diodes),
    )
