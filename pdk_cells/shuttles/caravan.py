"""The user's area of chipIgnite's Caravan as data: outline, pins, and the path to a lead."""

from pdk_cells.geometry.grid import Box

WRAPPER = "user_analog_project_wrapper"
#: The area, and how far each pin reaches beyond it, nm.
WIDTH, HEIGHT, OVERHANG = 2_920_000, 3_520_000, 4000
#: The supply and the ground that a chip takes.
SUPPLY, GROUND = "vdda2", "vssa2"
#: The highest supply, V: the pads pass no more than `vddio`, whose absolute maximum this is.
MOST_V = 5.0
#: A bare pad, and its bond wire with the lead, F; and the package's insulation, Ω.
PAD_FARADS, BOND_FARADS, LEAK_OHMS = 0.5e-12, 0.5e-12, 1e12
#: The middle of each bare pad's pin along its edge, nm. The first is on the right, the last on the
#: left, and the rest on the top.
_BARE = (
    3_402_420,
    2_845_470,
    2_339_470,
    2_079_470,
    1_658_970,
    1_150_470,
    891_970,
    613_470,
    353_470,
    93_470,
    3_413_710,
)
BARE_PADS = tuple(f"io_analog[{i}]" for i in range(len(_BARE)))
#: The bare pads that have a second pin, on three metals, and those of a clamp between the two.
_CLAMPED = (4, 5, 6)
#: They are meant for supplies, and lie over a large clamp, with four times the metal of the others.
POWER_PADS = tuple(BARE_PADS[index] for index in _CLAMPED)
#: Where each GPIO's `io_in_3v3` is, nm: up the right edge, and then down the left.
_RIGHT = (
    8000,
    31_640,
    55_280,
    78_920,
    102_560,
    234_850,
    458_140,
    1_358_250,
    1_580_360,
    1_806_470,
    2_038_580,
    2_260_690,
    2_482_800,
    2_929_910,
)
_LEFT = (
    2_546_110,
    2_330_000,
    2_113_890,
    1_897_780,
    1_681_670,
    1_465_560,
    1_250_450,
    612_340,
    396_230,
    180_120,
    73_010,
    49_370,
    25_730,
)
#: The first GPIO that passes analog signals, and how many do.
_FIRST_ANALOG, _ANALOG = 7, 18
RIGHT_PADS = tuple(f"gpio_analog[{i}]" for i in range(len(_RIGHT) - _FIRST_ANALOG))
LEFT_PADS = tuple(f"gpio_analog[{i}]" for i in range(len(RIGHT_PADS), _ANALOG))
#: Each supply's pins come in twos: the edge, and the middle of the lower or left one, nm.
_SUPPLIES = {
    "vdda1": (("right", 2_714_810), ("right", 1_138_150)),
    "vdda2": (("left", 1_036_440),),
    "vssa1": (("top", 2_564_970), ("right", 696_150)),
    "vssa2": (("left", 2_759_210),),
    "vccd1": (("right", 3_160_920),),
    "vccd2": (("left", 3_181_210),),
    "vssd1": (("right", 919_150),),
    "vssd2": (("left", 826_440),),
}
SUPPLIES = tuple(_SUPPLIES)
_PITCH, _FIRST_X, _NARROW, _SHALLOW = 5910, 2900, 560, 2400
#: A pin's shapes, each with its metal. Its label is on the first.
Shapes = list[tuple[str, Box]]


def package_pin(pin: str) -> int:
    """The number among `mprj_io` of a bare or an analog GPIO pad."""
    if pin in BARE_PADS:
        return len(_RIGHT) + BARE_PADS.index(pin)
    return (
        _FIRST_ANALOG + (*RIGHT_PADS, *LEFT_PADS).index(pin) + len(BARE_PADS) * (pin in LEFT_PADS)
    )


def _on(edge: str, middle: int, width: int, depth: int) -> Box:
    low, high = middle - width // 2, middle + width // 2
    return {
        "left": (-OVERHANG, low, depth, high),
        "right": (WIDTH - depth, low, WIDTH + OVERHANG, high),
        "bottom": (low, -OVERHANG, high, depth),
        "top": (low, HEIGHT - depth, high, HEIGHT + OVERHANG),
    }[edge]


def _along_the_bottom() -> list[str]:
    names = ["wb_clk_i", "wb_rst_i", "wbs_ack_o", "wbs_cyc_i", "wbs_stb_i", "wbs_we_i"]
    for i in range(32):
        names += [f"wbs_{bus}[{i}]" for bus in ("adr_i", "dat_i", "dat_o", "sel_i")[: 3 + (i < 4)]]
    names += [f"la_{bus}[{i}]" for i in range(128) for bus in ("data_in", "data_out", "oenb")]
    return [*names, "user_clock2", *(f"user_irq[{i}]" for i in range(3))]


def pins() -> dict[str, Shapes]:
    """Every pin of the wrapper."""
    found: dict[str, Shapes] = {
        net: [
            ("met3", _on(edge, at + by, 24_000, 8300)) for edge, at in pairs for by in (0, 50_000)
        ]
        for net, pairs in _SUPPLIES.items()
    }
    for i, name in enumerate(_along_the_bottom()):
        found[name] = [("met2", _on("bottom", _FIRST_X + i * _PITCH, _NARROW, _SHALLOW))]
    for i, y in enumerate((*_RIGHT, *_LEFT)):
        edge, step = ("right", _PITCH) if i < len(_RIGHT) else ("left", -_PITCH)
        names = {f"io_{bus}[{i}]": k for k, bus in enumerate(("in_3v3", "in", "out", "oeb"))}
        if 0 <= (analog := i - _FIRST_ANALOG) < _ANALOG:
            names |= {f"gpio_analog[{analog}]": -2, f"gpio_noesd[{analog}]": -1}
        found |= {
            n: [("met3", _on(edge, y + k * step, _NARROW, _SHALLOW))] for n, k in names.items()
        }
    for name, at in zip(BARE_PADS, _BARE, strict=True):
        edge = {BARE_PADS[0]: "right", BARE_PADS[-1]: "left"}.get(name, "top")
        found[name] = [("met3", _on(edge, at, 25_000, 8500))]
    for j, i in enumerate(_CLAMPED):
        both = [_on("top", _BARE[i] - by, 25_000, 8500) for by in (0, 51_500)]
        found[BARE_PADS[i]] = [(metal, box) for metal in ("met3", "met4", "met5") for box in both]
        for name, by in ((f"io_clamp_high[{j}]", 19_500), (f"io_clamp_low[{j}]", 32_000)):
            found[name] = [("met3", _on("top", _BARE[i] - by, 11_000, 8500))]
    return found
