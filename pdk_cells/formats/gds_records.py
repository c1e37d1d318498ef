"""The records of a GDS stream, for changes that must leave all its other bytes alone."""

from collections.abc import Iterator

BGNSTR, STRNAME, ENDSTR, SNAME = 0x05, 0x06, 0x07, 0x12


def records(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each record's kind, and where it starts and ends."""
    start = 0
    while (size := int.from_bytes(data[start : start + 2])) >= 4:
        yield data[start + 2], start, start + size
        start += size


def name_in(record: bytes) -> str:
    """The cell that a record defines or places."""
    return record[4:].rstrip(b"\0").decode(errors="replace")


def cells_in(data: bytes) -> Iterator[tuple[str, int, int]]:
    """The name of each cell, and where its records start and end."""
    first, name = 0, ""
    for kind, start, end in records(data):
        if kind == BGNSTR:
            first = start
        elif kind == STRNAME:
            name = name_in(data[start:end])
        elif kind == ENDSTR:
            yield name, first, end


def without_cell(data: bytes, name: str) -> bytes:
    """The stream without the records that define a cell."""
    for found, start, end in cells_in(data) if name.encode() in data else ():
        if found == name:
            return data[:start] + data[end:]
    return data
