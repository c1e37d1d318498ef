"""Choices, switches and lists, as people type them."""

import re
from collections.abc import Iterable
from typing import Any

from pdk_cells.common.errors import InputError

_SWITCH = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCH |= dict.fromkeys(("false", "no", "off", "0"), False)
_QUOTES = "\"'“”„‘’"


def as_spelt(given: str, choices: Iterable[Any]) -> str:
    """The choice that differs from some text only in case, or else the text."""
    spellings = {choice.lower(): choice for choice in choices if isinstance(choice, str)}
    return spellings.get(given.strip().lower(), given.strip())


def switch(key: str, value: Any) -> bool:
    """True or false in any case, or another usual word for one."""
    if (word := str(value).strip().lower()) not in _SWITCH:
        raise InputError(f"{key} = {value!r}: must be true or false")
    return _SWITCH[word]


def items(text: str) -> list[str]:
    """The items of a list, in brackets or not, between commas, semicolons or spaces.

    A space between a number and its unit, as in `1 kHz`, parts nothing.
    """
    parts = (part.strip() for part in re.split(r"[,;]", text.strip().strip("[]()")))
    words = (word for part in parts for word in re.split(r"\s+(?=[-+−.\d])|(?<!\d)\s+", part))
    return [item for word in words if (item := word.strip(_QUOTES))]
