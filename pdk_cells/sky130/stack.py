"""The process in cross-section: heights in µm above the substrate, resistances and dielectrics."""

#: Bottom and top of each conductor. Diffusion rises through the field oxide to just under the poly.
HEIGHTS: dict[str, tuple[float, float]] = {
    "diff": (0.0, 0.32),
    "poly": (0.3262, 0.5062),
    "licon": (0.32, 0.9361),
    "li1": (0.9361, 1.0361),
    "mcon": (1.0361, 1.3761),
    "met1": (1.3761, 1.7361),
    "via": (1.7361, 2.0061),
    "met2": (2.0061, 2.3661),
    "via2": (2.3661, 2.7861),
    "met3": (2.7861, 3.6311),
    "capm": (3.6311, 3.75),
    "via3": (3.6311, 4.0211),
    "met4": (4.0211, 4.8661),
    "cap2m": (4.8661, 4.985),
    "via4": (4.8661, 5.3711),
    "met5": (5.3711, 6.6311),
}

#: Planar dielectrics from the substrate up: the height where each starts, and its permittivity.
DIELECTRICS: tuple[tuple[float, float], ...] = (
    (0.0, 3.9),
    (0.9361, 7.3),
    (1.0111, 4.05),
    (1.3761, 4.5),
    (2.0061, 4.2),
    (2.7861, 4.1),
    (4.0211, 4.0),
    (5.3711, 3.9),
    (5.4611, 7.5),
    (6.0011, 1.0),
)

SHEET_OHMS = {
    "poly": 48.2,
    "li1": 12.8,
    "met1": 0.125,
    "met2": 0.125,
    "met3": 0.047,
    "met4": 0.047,
    "met5": 0.029,
}
CUT_OHMS = {"licon": 152.0, "mcon": 9.3, "via": 4.5, "via2": 3.41, "via3": 3.41, "via4": 0.38}
