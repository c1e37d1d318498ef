"""A MOSFET as so many of one finger, which is how both views of a circuit simulate it.

The foundry's models scale a corner's shift and the mismatch by a card's whole width, so fingers
that are written as one wide device do not track a lone one.

The trench round the diffusion stresses the fingers near it. The models take that from `sa` and
`sb`, the lengths of diffusion on either side of a gate, in µm.
"""

from collections.abc import Iterable, Mapping, Sequence
from statistics import harmonic_mean

JUNCTIONS = ("as", "ps", "ad", "pd")
#: `sa` and `sb`. Zeros leave the stress out.
DiffusionLengths = tuple[float, float]


def nearness(lengths: DiffusionLengths, gate: float) -> float:
    """What the stress on a gate of this length is in proportion to, 1/µm."""
    return sum(1 / (length + gate / 2) for length in lengths)


def mean_lengths(
    fingers: Sequence[DiffusionLengths], gate: float, weights: Sequence[float] | None = None
) -> DiffusionLengths:
    """Those of one finger under the mean stress of several, as BSIM4 averages a device's own."""
    if not all(min(lengths) > 0 for lengths in fingers):
        return 0, 0
    sa, sb = (
        round(harmonic_mean([length + gate / 2 for length in side], weights) - gate / 2, 4)
        for side in zip(*fingers, strict=True)
    )
    return sa, sb


def lengths_given(params: Mapping[str, float]) -> DiffusionLengths:
    """Those that a netlist's device comes to. Its fingers, if it has several, lie `sd` apart."""
    sa, sb, between = (params.get(key, 0) for key in ("sa", "sb", "sd"))
    count, pitch = int(params.get("nf", 1)), between + params["l"]
    if min(sa, sb) <= 0 or (count > 1 and between <= 0):
        return 0, 0
    return mean_lengths([(sa + i * pitch, sb + i * pitch) for i in range(count)], params["l"])


def with_lengths(params: Mapping[str, float], lengths: DiffusionLengths) -> dict[str, float]:
    """A finger's parameters with these lengths, if there are any."""
    return {**params, "sa": lengths[0], "sb": lengths[1]} if min(lengths) > 0 else dict(params)


def in_parallel(devices: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The parameters of `m` equal fingers, with the mean junctions and stress of some devices'."""
    devices = list(devices)
    first, counts = devices[0], [device.get("m", 1) for device in devices]
    params = {"w": first["w"], "l": first["l"]}
    for key in JUNCTIONS:
        total = sum(count * device[key] for count, device in zip(counts, devices, strict=True))
        params[key] = round(total / sum(counts), 7)
    lengths = mean_lengths(list(map(lengths_given, devices)), first["l"], counts)
    params = with_lengths(params, lengths)
    return params | {"m": sum(counts)} if sum(counts) != 1 else params
