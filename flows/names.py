"""The error for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches

from pdk_cells.errors import InputError


def hint(name: str, known: Iterable[str]) -> str:
    """The nearest of the known names or, if none is near, all of them."""
    names = {other.lower(): other for other in known}
    near = get_close_matches(name.lower(), names, n=1)
    return f"did you mean {names[near[0]]}?" if near else f"there are {', '.join(names.values())}"


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """An error that names a thing which does not exist, and what was probably meant."""
    return InputError(f"unknown {what} {name}; {hint(name, known)}")
