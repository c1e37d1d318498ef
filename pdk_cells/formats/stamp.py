"""A checksum inside a file, which shows that neuroamp wrote it and that nobody changed it since."""

import hashlib
import re

#: What a writer puts in a comment or a header, for `stamped` to fill in.
BLANK = "neuroamp_" + "0" * 16
_STAMP = re.compile(rb"neuroamp_[0-9a-f]{16}")
_HEADER_BYTES = 2000


def stamped(data: bytes) -> bytes:
    """The data with its first `BLANK` filled in."""
    stamp = f"neuroamp_{hashlib.sha256(data).hexdigest()[:16]}"
    return data.replace(BLANK.encode(), stamp.encode(), 1)


def is_intact(data: bytes) -> bool | None:
    """Whether the data is as it was stamped; `None` if it has no stamp."""
    if not (found := _STAMP.search(data, 0, _HEADER_BYTES)):
        return None
    return stamped(data[: found.start()] + BLANK.encode() + data[found.end() :]) == data
