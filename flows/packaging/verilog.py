"""A macro as Verilog sees it."""

import re
from collections.abc import Collection, Mapping

#: The reserved words of SystemVerilog, which holds those of Verilog.
_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic
before begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle
checker class clocking cmos config const constraint context continue cover covergroup coverpoint
cross deassign default defparam design disable dist do edge else end endcase endchecker endclass
endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually
expect export extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies
import incdir include initial inout input inside instance int integer interconnect interface
intersect join join_any join_none large let liblist library local localparam logic longint
macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive
priority program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on
release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually
s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled signed small
soft solve specify specparam static string strong strong0 strong1 struct super supply0 supply1
sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran
tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until
until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while
wildcard wire with within wor xnor xor
"""


def identifier(name: str) -> str:
    """The name, escaped unless it is a plain word. To Verilog it is the same name either way."""
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name not in _KEYWORDS.split():
        return name
    return f"\\{re.sub(r'[^!-~]', '_', name)} "


def black_box(name: str, pins: Mapping[str, str], optional: Collection[str] = ()) -> str:
    """The module, from each pin's kind. Pins such as `a[0]` and `a[1]` are the bits of one port.

    The `optional` supplies are there only if `USE_POWER_PINS` is defined.
    """
    buses: dict[str, dict[int | None, str]] = {}
    for pin in (pin for pin in pins if pin not in optional):
        bit = re.fullmatch(r"(.+)\[(0|[1-9]\d{0,5})\]", pin)
        bus, index = (bit[1], int(bit[2])) if bit and bit[1] not in pins else (pin, None)
        buses.setdefault(bus, {})[index] = pins[pin]
    ports = []
    for bus, kinds in buses.items():
        (kind, *others), bits = set(kinds.values()), [i for i in kinds if i is not None]
        direction = kind if kind in ("input", "output") and not others else "inout"
        width = f"[{max(bits)}:{min(bits)}] " if bits else ""
        ports.append(f"    {direction} wire {width}{identifier(bus)}")
    lines = [
        "// The black box of an analog macro.",
        "(* blackbox *)",
        f"module {identifier(name)} (",
    ]
    if optional:
        lines += [
            "`ifdef USE_POWER_PINS",
            *(f"    inout wire {pin}," for pin in optional),
            "`endif",
        ]
    return "\n".join([*lines, ",\n".join(ports), ");", "endmodule", ""])
