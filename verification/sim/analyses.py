"""ngspice's analyses, as the commands that `Testbench.run` takes. Values are SI."""


def ac(low_hz: float, high_hz: float, *, per_decade: int) -> str:
    """An AC analysis over a logarithmic sweep."""
    return f"ac dec {per_decade} {low_hz:g} {high_hz:g}"


def harmonic_ac(hertz: float, count: int) -> str:
    """An AC analysis at a frequency and its multiples, up to `count` times it."""
    return f"ac lin {count} {hertz:.12g} {count * hertz:.12g}"


def spot(hertz: float) -> str:
    """An AC analysis at one frequency."""
    return harmonic_ac(hertz, 1)


def driving(source: str, *analyses: str) -> list[str]:
    """Some AC analyses with one volt on a source that is quiet before and after them."""
    return [f"alter @{source}[acmag]=1", *analyses, f"alter @{source}[acmag]=0"]


def noise(node: str, source: str, low_hz: float, high_hz: float, *, per_decade: int) -> str:
    """The noise on a node, with each device's share at every frequency."""
    return f"noise v({node}) {source} dec {per_decade} {low_hz:g} {high_hz:g} 1"


def tran(stop_s: float, *, step_s: float, max_step_s: float, kept_from_s: float = 0) -> str:
    """A transient. ngspice takes its first step from `step_s`."""
    return f"tran {step_s:g} {stop_s:g} {kept_from_s:g} {max_step_s:g}"


def dc(source: str, start: float, stop: float, step: float) -> str:
    """A sweep of one source's level."""
    return f"dc {source} {start:g} {stop:g} {step:g}"
