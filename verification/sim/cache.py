"""Results kept by the content that they came from. Any number of runs may share one folder."""

import contextlib
import hashlib
import json
import os
import re
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdk_cells.common.errors import InputError
from verification.common.disk import writing_in

FORMAT = 1
_USUAL_GB = 2.0
#: A folder is trimmed when a process first writes to it, and whenever that has written this share
#: of its bound.
_TRIM_EVERY = 0.1
_ENTRY = re.compile(r"[0-9a-f]{2}/[0-9a-f]{62}")
#: By folder, the bytes that this process has written since it trimmed that.
_written: dict[Path, float] = {}


def digest(*parts: Any) -> str:
    """A key for anything that JSON can hold."""
    return hashlib.sha256(json.dumps([FORMAT, *parts], sort_keys=True).encode()).hexdigest()


def write_atomically(path: Path, text: str) -> None:
    """Replace a file so that no reader, and no crash, ever sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with writing_in(path):
            draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def most_bytes() -> float:
    """The bound on a cache, from `NEUROAMP_CACHE_GB`."""
    given = os.environ.get("NEUROAMP_CACHE_GB") or _USUAL_GB
    with contextlib.suppress(ValueError):
        if float(given) >= 0:
            return float(given) * 1e9
    raise InputError(f"NEUROAMP_CACHE_GB = {given}: must be a number of gigabytes, such as 2")


@dataclass(frozen=True)
class Cache:
    """A folder of JSON values, which loses those used longest ago when it outgrows its bound.

    A damaged entry is a miss, and a full disk only costs time.
    """

    folder: Path

    def get(self, key: str) -> Any:
        """The value under a key, or `None`."""
        try:
            check, _, text = self._path(key).read_text(encoding="utf-8").partition("\n")
        except (OSError, ValueError):
            return None
        with contextlib.suppress(OSError):
            os.utime(self._path(key))
        return json.loads(text) if check == digest(key, text) else None

    def put(self, key: str, value: Any) -> None:
        """Keep a value."""
        text, most = json.dumps(value), most_bytes()
        with contextlib.suppress(OSError):
            write_atomically(self._path(key), f"{digest(key, text)}\n{text}")
        _written[self.folder] = _written.get(self.folder, most) + len(text)
        if _written[self.folder] >= _TRIM_EVERY * most:
            _written[self.folder] = 0
            self._trim((1 - _TRIM_EVERY) * most)

    def _trim(self, room: float) -> None:
        """Only entries are counted or removed, since the folder may hold a user's files too."""
        entries = []
        for path in Path(self.folder).glob("??/*"):
            with contextlib.suppress(OSError):  # another run has just removed it
                if _ENTRY.fullmatch(f"{path.parent.name}/{path.name}"):
                    entries.append((path.stat(), path))
        for facts, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            if (room := room - facts.st_size) < 0:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _path(self, key: str) -> Path:
        return Path(self.folder, key[:2], key[2:])
