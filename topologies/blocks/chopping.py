"""What any chopped circuit needs: switches, their clock driver, and a linear pseudo-resistor."""

from pdk_cells.common.errors import InputError
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet, halves, pair
from topologies.circuit import Circuit


def add_clock_driver(
    c: Circuit, clock: str, n: Size, p: Size, delay_um: float, rail: str = "vdd"
) -> None:
    """Make the phases `ph1` and `ph2`, which never overlap, and their complements `ph1b`, `ph2b`.

    `ph1` is high while `clock` is. Each phase starts from a slow NOR gate, of length `delay_um`,
    that waits for the other phase to fall. They swing from ground to `rail`.
    """

    def inverter(name: str, a: str, y: str) -> None:
        fet(c, f"{name}n", n, d=y, g=a, s="vss")
        fet(c, f"{name}p", p, d=y, g=a, s=rail)

    # Long NMOS would let the gates' own charge pull their outputs below ground.
    slow_p = p.replace(l=delay_um)
    inverter("mclk", clock, "clkb")
    for own, other, hold in (("1", "2", "clkb"), ("2", "1", clock)):
        go, between = f"go{own}", f"wait{own}"
        fet(c, f"mnor{own}a", n, d=go, g=hold, s="vss")
        fet(c, f"mnor{own}b", n, d=go, g=f"ph{other}", s="vss")
        fet(c, f"mnor{own}c", slow_p, d=between, g=hold, s=rail)
        fet(c, f"mnor{own}d", slow_p, d=go, g=f"ph{other}", s=between)
        c.match(f"mnor{own}a", f"mnor{own}b", dummies=0)
        c.match(f"mnor{own}c", f"mnor{own}d", dummies=0)
        inverter(f"mbar{own}", go, f"ph{own}b")
        inverter(f"mbuf{own}", f"ph{own}b", f"ph{own}")
    for name in ("mnor{}a", "mnor{}c", "mbar{}n", "mbar{}p", "mbuf{}n", "mbuf{}p"):
        c.mirror(name.format(1), name.format(2))
    c.mirror_nets("ph1", "ph2")
    c.mirror_nets("ph1b", "ph2b")
    high = c.pins["vdd"].value or 0
    c.expected |= dict.fromkeys(("go1", "wait1", "ph1", "ph2b"), high)
    c.expected |= dict.fromkeys(("clkb", "go2", "ph2", "ph1b"), 0.0)


def add_chopper(
    c: Circuit,
    name: str,
    source: str,
    load: str,
    n: Size,
    p: Size,
    *,
    guarded: bool = False,
    well: str = "vdd",
) -> None:
    """Four CMOS switches from the pair `source` to `load`: straight in phase 1, crossed in 2.

    The nets are written as for `halves`. Each of a `guarded` pair has cells of its own, as no
    shield could lie between them in one. `well` is the PMOS's body.
    """
    crossed = load.translate(str.maketrans("+-", "-+"))
    for kind, size, suffix, body in (("n", n, "", "vss"), ("p", p, "b", well)):
        switches = pair(c, f"{name}{kind}1", size, d=load, g=f"ph1{suffix}", s=source, b=body)
        switches += pair(c, f"{name}{kind}2", size, d=crossed, g=f"ph2{suffix}", s=source, b=body)
        for group in (switches[::2], switches[1::2]) if guarded else (switches,):
            c.match(*group, dummies=0)


def add_linear_resistors(c: Circuit, name: str, size: Size, a: str, b: str) -> None:
    """Add the mirrored pseudo-resistors `name`a and `name`b, of `size.stack` devices each.

    Each is a chain of back-to-back pairs in cut-off. A pair's current is odd in its voltage, so it
    makes no even harmonics, and the chain shares the swing, which lowers the odd ones.
    """
    if size.nf is not None:
        raise InputError(f"{name}: a pseudo-resistor's fingers follow from w; leave nf out")
    for letter, near, far in zip("ab", halves(a), halves(b), strict=True):
        dimensions = {"model": size.model, "w": size.w, "l": size.l, "devices": size.stack}
        c.pseudo_resistor(name + letter, near, far, kind="back_to_back", **dimensions)
    c.mirror(f"{name}a", f"{name}b")
