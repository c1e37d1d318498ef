"""What was probably meant by a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches

from pdk_cells.common.errors import InputError


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name most like this one in any case, if one is at least so alike, from 0 to 1."""
    names = {other.lower(): other for other in known}
    near = get_close_matches(name.lower(), names, n=1, cutoff=likeness)
    return names[near[0]] if near else None


def suggestion(name: str, known: Iterable[str], otherwise: str = "", likeness: float = 0.6) -> str:
    """The end of a message about a wrong name: a semicolon, and the nearest name or `otherwise`."""
    near = nearest(name, known, likeness)
    return f"; did you mean {near}?" if near else otherwise and f"; {otherwise}"


def hint(name: str, known: Iterable[str]) -> str:
    """The nearest of the known names or, if none is near, all of them."""
    names = list(known)
    return suggestion(name, names, f"there are {', '.join(names)}").removeprefix("; ")


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """An error that names a thing which does not exist, and what was probably meant."""
    return InputError(f"unknown {what} {name}; {hint(name, known)}")
