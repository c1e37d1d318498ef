"""Extraction of a layout's parasitics, from start to end."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pdk_cells.errors import InputError
from pdk_cells.netlist import Netlist, nets_of
from verification.extract import Extraction, extract_layout
from verification.extract.recognise import SUBSTRATE
from verification.pex import matrix
from verification.pex.audit import GuardAudit, audit
from verification.pex.field import FAST, FIELD, Field
from verification.pex.parasitics import parasitic_netlist
from verification.pex.solids import solids_of
from verification.status import Status, worst

Couplings = dict[str, dict[str, float]]
MAX_NETS = 4000


@dataclass(frozen=True)
class Imbalance:
    """Two nets that should be alike: their mean capacitance, the first less the second, its error."""

    total_f: float
    difference_f: float
    error_f: float


@dataclass(frozen=True)
class PexResult:
    """A layout's parasitics. It fails if a guard does, and is in error if a device is unknown."""

    status: Status
    messages: tuple[str, ...]
    netlist: Netlist
    #: From each net to each other net and to "substrate", and the standard error of each.
    capacitance_f: Couplings
    error_f: Couplings
    #: The nets that were solved finely.
    field: tuple[str, ...]
    audits: Mapping[str, GuardAudit]

    def imbalance(self, a: str, b: str, pairs: Iterable[tuple[str, str]] = ()) -> Imbalance:
        """Compare two nets' capacitance to everything but each other.

        Coupling to the other mirrored `pairs` is differential, so it is left out too.
        """
        paired = {a, b, *(net for pair in pairs if pair[0] != pair[1] for net in pair)}
        own = [{k: f for k, f in self.capacitance_f[n].items() if k not in paired} for n in (a, b)]
        errors = [self.error_f[n][k] for n, to in zip((a, b), own, strict=True) for k in to]
        totals = [sum(self.capacitance_f[n].values()) for n in (a, b)]
        difference = sum(own[0].values()) - sum(own[1].values())
        return Imbalance(sum(totals) / 2, difference, math.hypot(*errors))

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, without the netlist."""
        plain = ("status", "messages", "capacitance_f", "error_f", "field")
        audits = {net: asdict(found) for net, found in self.audits.items()}
        return {key: getattr(self, key) for key in plain} | {"audits": audits}


def run_pex(
    gds: str | Path,
    top: str | None = None,
    field: Iterable[str] = (),
    guards: Mapping[str, str] | None = None,
    resistance: bool | Collection[str] = False,
    seed: int = 0,
) -> PexResult:
    """Extract a layout.

    The nets in `field` and those guarded in `guards` are solved finely. `resistance` takes all
    nets, or those listed, apart into resistors; guarded nets carry no current and stay whole.
    """
    found = extract_layout(gds, top, flat=True)
    if not any(label.net for label in found.labels):
        raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")
    if len(found.nets) > MAX_NETS:
        raise InputError(f"{found.name} has more nets than the limit of {MAX_NETS}")
    guarded = {_net(found, net): _net(found, by) for net, by in (guards or {}).items()}
    fine = tuple(dict.fromkeys([*(_net(found, net) for net in field), *guarded]))
    split = list(found.nets) if resistance is True else [_net(found, n) for n in resistance or ()]

    solids = solids_of(found, SUBSTRATE)
    solver = Field(solids, seed)
    fluxes = [solver.flux(i, FIELD if net in fine else FAST) for i, net in enumerate(found.nets)]
    tied = {*nets_of(d.element for d in found.devices), *(it.net for it in found.labels)}
    floating = [i for i, net in enumerate(found.nets) if net not in {*tied, found.substrate}]
    farads, errors = matrix.combined(fluxes)
    farads = matrix.without(farads, floating)

    networks = {}
    if split:
        from verification.pex.resistance import network_of

        whole = {*guarded, *(solids.nets[i] for i in floating)}
        networks = {
            net: made for net in split if net not in whole and (made := network_of(found, net))
        }
    loose = {solids.nets[i] for i in floating}
    audits = {
        net: audit(net, by, fluxes[solids.nets.index(net)], solids, _across(found, net), loose)
        for net, by in guarded.items()
    }
    problems = [f"{what} at ({x:g}, {y:g}) µm" for what, (x, y) in found.unknown]
    status = (
        Status.ERROR if problems else worst([Status.PASS, *(a.status for a in audits.values())])
    )
    problems += [a.message for a in audits.values() if a.status != Status.PASS]

    def table(values: Any) -> Couplings:
        return {
            net: {solids.nets[j]: float(values[i, j]) for j in farads[i].nonzero()[0]}
            for i, net in enumerate(found.nets)
            if net not in loose and net != SUBSTRATE
        }

    netlist = parasitic_netlist(found, farads, fluxes, networks, SUBSTRATE)
    return PexResult(status, tuple(problems), netlist, table(farads), table(errors), fine, audits)


def _net(found: Extraction, name: str) -> str:
    named = {net: net for net in found.nets} | {it.text: it.net for it in found.labels if it.net}
    for text in sorted(named, key=lambda text: text != name):
        if text.lower() == name.lower():
            return named[text]
    near = get_close_matches(name, named, n=1)
    raise InputError(
        f"{found.name} has no net named {name}" + (f"; did you mean {near[0]}?" if near else "")
    )


def _across(found: Extraction, net: str) -> set[str]:
    """The nets on the other plate of the capacitors on a net."""
    plates = (d.element.nodes for d in found.devices if d.element.model.startswith("cap_mim"))
    return {other for nodes in plates if net in nodes for other in nodes}
