"""Which small transistors share their junctions, and which standard cells share their rows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from pdk_cells.parts.groups import Block, CellRows, FetChain
from pdk_cells.parts.primitives import Fet
from pdk_cells.parts.special import StandardCell

#: The most fingers in a chain, so that each can lie near its nets.
_LONGEST_CHAIN = 10


def chains_of(fets: Sequence[Fet], rails: Collection[str], private: Collection[str]) -> list[Block]:
    """Chains that hold all the devices. A `private` net is on two devices and nothing else."""
    kinds = defaultdict(list)
    for fet in fets:
        kinds[fet.model, fet.l, fet.finger_width, fet.b, fet.deep_well].append(fet)
    chains: list[Block] = []
    for waiting in kinds.values():
        while waiting:
            chain = _grown([waiting.pop(0)], waiting, rails)
            junctions = Counter(net for fet in chain for net in (fet.d, fet.s) if fet.fingers == 1)
            inner = {net for net, count in junctions.items() if count == 2 and net in private}
            inner -= {chain[0].b, *_ends(chain), *(fet.g for fet in chain)}
            chains.append(
                FetChain(name=chain[0].name, fets=tuple(chain), private=tuple(sorted(inner)))
            )
    return chains


def _ends(chain: Sequence[Fet]) -> tuple[str, str]:
    """The nets at the two ends of a chain."""
    row = FetChain(name="chain", fets=tuple(chain)).plan
    return row.fingers[0].left, row.fingers[-1].right


def _grown(chain: list[Fet], waiting: list[Fet], rails: Collection[str]) -> list[Fet]:
    """The chain, lengthened at each end by devices that are taken out of `waiting`.

    Only devices that have a signal in common with it are joined on a rail.
    """
    first = chain[0]
    for end in (first.d if first.fingers % 2 else first.s, first.s):
        while True:
            signals = {net for fet in chain for net in fet.nets if net not in rails}
            room = _LONGEST_CHAIN - sum(fet.fingers for fet in chain)
            fitting = (
                fet
                for fet in waiting
                if (fet.s == end or (fet.d == end and fet.fingers % 2))
                and fet.fingers <= room
                and not signals.isdisjoint(fet.nets)
            )
            if (fet := next(fitting, None)) is None:
                break
            waiting.remove(fet)
            chain.append(fet)
            end = end if fet.fingers % 2 == 0 else fet.d if fet.s == end else fet.s
        chain.reverse()
    return chain


def rows_of(cells: Sequence[StandardCell], shared: Collection[str], *, ringed: bool) -> list[Block]:
    """A block of rows for each set of supplies. Something else is on each of the `shared` nets."""
    domains = defaultdict(list)
    for cell in cells:
        domains[cell.library, cell.supplies, cell.deep_well].append(cell)
    nets = [dict.fromkeys(net for cell in own for net in cell.nets) for own in domains.values()]
    uses = Counter(net for own in nets for net in own)
    blocks: list[Block] = []
    for domain, own in zip(domains.values(), nets, strict=True):
        private = (
            n for n in own if uses[n] == 1 and n not in shared and n not in domain[0].supplies
        )
        blocks.append(
            CellRows(
                name=domain[0].name, cells=tuple(domain), private=tuple(private), ringed=ringed
            )
        )
    return blocks
