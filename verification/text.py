"""Reading text files however an editor saved them."""

import codecs
from pathlib import Path

from pdk_cells.errors import InputError

MAX_BYTES = 64 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252.

    In any other encoding its ASCII is still right, which serves where the rest is comments.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be read: {cause}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MB")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding) if encoding else _line_by_line(data)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    raise InputError(f"{path} is not a text file")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    even, odd = (data[start:200:2] for start in (0, 1))
    for half, encoding in ((odd, "utf-16-le"), (even, "utf-16-be")):
        if half.count(0) > 0.7 * len(half):
            return (encoding,)
    return "utf-8-sig", ""


def _line_by_line(data: bytes) -> str:
    """A file that has been through several editors may have another encoding on each line."""
    lines = []
    for line in data.splitlines(keepends=True):
        try:
            lines.append(line.decode("utf-8-sig"))
        except UnicodeError:
            lines.append(line.decode("cp1252", errors="replace"))
    return "".join(lines)
