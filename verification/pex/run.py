"""Extraction of a layout's parasitics, from start to end."""

import dataclasses
import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import suggestion
from pdk_cells.parts.netlist import Netlist, nets_of
from pdk_cells.sky130.wiring import Wiring, stack_of
from verification.common.status import Status, worst
from verification.extract import Extraction, extract_layout
from verification.extract.recognise import SUBSTRATE
from verification.gds.reading import microns
from verification.lvs.labels import own_faults
from verification.pex.audit import GuardAudit, audit
from verification.pex.field import BATCHES, Accuracy, Solver
from verification.pex.matrix import between, by_batch, by_name, weigh, without
from verification.pex.mesh import Mesher
from verification.pex.parasitics import parasitic_netlist
from verification.pex.pooling import pooled
from verification.pex.resistance import network_of
from verification.pex.scene import build_scene
from verification.pex.wells import well_diodes
from verification.sim.stock import in_place_of, stock_spice
from verification.sim.wires import net_of

Couplings = dict[str, dict[str, float]]
#: Spots that leak less than this are not marked on the picture.
_MARKED_F = 0.005e-15


@dataclass(frozen=True)
class Imbalance:
    """Two nets that should be alike: their mean, the first less the second, and its error."""

    total_f: float
    difference_f: float
    error_f: float


@dataclass(frozen=True)
class PexResult:
    """A layout's parasitics.

    It fails for an open, a short or a guard that does, and is in error if a device is unknown.
    """

    status: Status
    messages: tuple[str, ...]
    netlist: Netlist
    #: From each net to each other net and to "substrate", and the standard error of each.
    capacitance_f: Couplings
    error_f: Couplings
    #: The nets that were solved finely.
    field: tuple[str, ...]
    audits: Mapping[str, GuardAudit]
    #: The couplings as each batch of walks found them. Their sum has no floating metal taken out.
    batches: tuple[Couplings, ...] = dataclasses.field(default=(), repr=False)

    def imbalance(self, a: str, b: str, pairs: Iterable[tuple[str, str]] = ()) -> Imbalance:
        """Compare two nets' capacitance to everything but each other.

        Coupling to the other mirrored `pairs` is differential, so it is left out too.
        """
        paired = {a, b, *(net for pair in pairs if pair[0] != pair[1] for net in pair)}

        def difference(farads: Couplings) -> float:
            left, right = (sum(f for k, f in farads[n].items() if k not in paired) for n in (a, b))
            return left - right

        total = sum(sum(self.capacitance_f[net].values()) for net in (a, b)) / 2
        error = statistics.stdev(map(difference, self.batches)) * len(self.batches) ** 0.5
        return Imbalance(total, difference(self.capacitance_f), error)

    def spice(self, pins: Sequence[str] | None = None) -> str:
        """The subcircuit, for the foundry's library. `pins` are its schematic's, in order."""
        return stock_spice(self.netlist if pins is None else in_place_of(self.netlist, pins))

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, without the netlist."""
        plain = ("status", "messages", "capacitance_f", "error_f", "field")
        audits = {net: asdict(found) for net, found in self.audits.items()}
        leaks = [
            leak for audit in self.audits.values() for leak in audit.leaks if not leak.intended
        ]
        spots = sorted(
            (spot for leak in leaks for spot in leak.spots), key=lambda spot: -spot.farads
        )
        marks = [[spot.x, spot.y] for spot in spots[:12] if spot.farads > _MARKED_F]
        return {key: getattr(self, key) for key in plain} | {"audits": audits, "leaks_um": marks}


def run_pex(
    gds: str | Path,
    top: str | None = None,
    field: Iterable[str] = (),
    guards: Mapping[str, str] | None = None,
    resistance: bool | Collection[str] = False,
    seed: int = 0,
    *,
    intended: Mapping[str, Collection[str]] | None = None,
    beyond: Mapping[str, str] | None = None,
    accuracy: Accuracy | None = None,
    threads: int | None = None,
    wiring: Wiring = "typical",
) -> PexResult:
    """Extract any SKY130 layout: its devices, its well diodes and its wires.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        top: The cell, if the file has several top cells.
        field: The nets to solve finely. All others get the fast extractor.
        guards: Each guarded net and its guard. The net is solved finely, and its shield audited.
        resistance: Take all nets, or those listed, apart into resistors. Guarded nets carry no
            current and stay whole.
        seed: The seed of the solver's random walks.
        intended: For a guarded net, the nets that it is meant to couple to anywhere. The other
            plate of one of its capacitors is meant to only at that capacitor.
        beyond: For a guarded net, another net at its guard's voltage that shields a part of it.
        accuracy: When a fine solve stops.
        threads: The number of threads, which changes no result.
        wiring: The wires as they are made: `typical`, or with the `low` or `high` capacitance of
            the foundry's spread. `drawn` takes the drawn shapes in planar dielectrics.

    Example:
        >>> farads = run_pex("runs/lcn/lcn.gds").capacitance_f["vin"]
        >>> max(farads, key=farads.get)  # its shield
        'vout'
    """
    if seed < 0:
        raise InputError(f"the seed must not be negative, but is {seed}")
    stack_of(wiring)
    found = extract_layout(gds, top, flat=True)
    if not any(label.net for label in found.labels):
        raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")
    for net in found.nets:
        if (net == SUBSTRATE and net != found.substrate) or (resistance and net != net_of(net)):
            raise InputError(
                f"extraction has its own use for the name {net}; give that net another"
            )
    guarded = {net_named(found, net): net_named(found, by) for net, by in (guards or {}).items()}
    if same := [net for net, by in guarded.items() if net == by]:
        raise InputError(f"{same[0]} can't be its own guard")
    fine = tuple(dict.fromkeys([*(net_named(found, net) for net in field), *guarded]))
    split = (
        list(found.nets) if resistance is True else [net_named(found, n) for n in resistance or ()]
    )

    meant = {net: set[str]() for net in guarded}
    for net, others in (intended or {}).items():
        meant[net_named(found, net)] = {net_named(found, other) for other in others}

    further = {net_named(found, n): [net_named(found, by)] for n, by in (beyond or {}).items()}

    scene = build_scene(found, wiring=wiring)
    names, number = scene.names, {name: i for i, name in enumerate(scene.names)}
    exact = {number[net]: number.get(guarded.get(net, "")) for net in fine}
    solver = Solver(scene, seed, threads)
    hits = weigh(scene, solver.run(exact, accuracy or Accuracy()), solver.grain, exact)
    hits = pooled(found, scene, hits, exact)

    substrate = found.substrate or SUBSTRATE
    diodes = list(well_diodes(found, substrate))
    tied = {SUBSTRATE, substrate, *found.netlist.nets, *nets_of(diodes)}
    floating = {i for i, net in enumerate(names) if net not in tied}
    hidden = floating - {number[net] for net in (*fine, *guarded.values())}
    farads, variances = without(between(scene, hits), hidden), between(scene, hits, "variance")
    capacitance, errors = {}, {}
    for i in (i for i in range(1, len(names)) if i not in hidden):
        capacitance[names[i]], own = by_name(farads, names, i), by_name(variances, names, i)
        errors[names[i]] = {other: own.get(other, 0) ** 0.5 for other in capacitance[names[i]]}

    audits, pads = {}, [microns(pad.bbox()) for pad in found.masks["pad"].merged().each()]
    for net, by in guarded.items():
        driven = [by, SUBSTRATE] if by == substrate else [by]
        shield = [*driven, *further.get(net, ())]
        audits[net] = audit(scene, hits, net, shield, meant[net], floating, pads)
    problems = [f"{what} at ({x:g}, {y:g}) µm" for what, (x, y) in found.unknown]
    verdicts = [Status.ERROR if problems else Status.PASS, *(a.status for a in audits.values())]
    faults = [fault.message for fault in own_faults(found)]
    if faults:
        verdicts.append(Status.FAIL)
    problems += faults + [a.message for a in audits.values() if a.status != Status.PASS]

    networks, mesher = {}, Mesher(found, wiring)
    for net in (net for net in split if net not in guarded and number[net] not in floating):
        if made := network_of(found, net, mesher=mesher):
            networks[net] = made
    netlist = parasitic_netlist(found, diodes, scene, hits, farads, networks)
    batches = tuple(
        {net: by_name(part, names, number[net]) for net in capacitance}
        for part in by_batch(scene, hits, BATCHES)
    )
    status = worst(verdicts)
    return PexResult(status, tuple(problems), netlist, capacitance, errors, fine, audits, batches)


def net_named(found: Extraction, name: str) -> str:
    """The net that has a name or carries a label, in any case."""
    named = {net: net for net in found.nets} | {
        label.text: label.net for label in found.labels if label.net
    }
    for text in sorted(named, key=lambda text: text != name):
        if text.lower() == name.lower():
            return named[text]
    raise InputError(f"{found.name} has no net named {name}{suggestion(name, named)}")
