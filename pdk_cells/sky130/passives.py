"""The nominal values of the capacitors and resistors, from their sizes."""

MIM_FARADS_PER_UM2 = 2e-15
#: The model widens each side of the drawn plate by this many micrometres.
MIM_BIAS = 0.15


def mim_farads(w: float, l: float) -> float:
    """Typical capacitance of one plate drawn `w` by `l` micrometres."""
    return MIM_FARADS_PER_UM2 * (w + MIM_BIAS) * (l + MIM_BIAS)


#: Ohms a square.
_DIFFUSION_OHMS = {
    "res_generic_nd": 120,
    "res_generic_pd": 197,
    "res_generic_nd__hv": 114,
    "res_generic_pd__hv": 191,
}


def resistor_ohms(model: str, w: float, l: float) -> float:
    """Typical resistance of one segment at room temperature, contact heads included."""
    crowding = 0.0672 * max(0.69 - w, 0)
    if model == "res_xhigh_po":
        width = w - 0.056 - crowding
        return 2000 * (l - 0.0592) / width + 2 * 188.2 / (width + 1.41)
    if model == "res_high_po":
        width = w - 0.001 - crowding
        return 325 * (l + 0.247) / width + 345.83 / (width + 0.1558)
    if model in _DIFFUSION_OHMS:
        return _DIFFUSION_OHMS[model] * l / w
    return 48.2 * l / (w - 0.056)


def contact_ohms(model: str, w: float) -> float:
    """What the two heads of a segment add that its model leaves out.

    The current is taken to leave through the first two rows of contacts.
    """
    each = {"po": 152, "nd": 185, "pd": 585}.get(model.removeprefix("res_generic_")[:2], 0)
    return each / max((w + 0.01) // 0.34, 1)
