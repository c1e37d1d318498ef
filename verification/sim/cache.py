"""Results kept by the content that they came from. Any number of runs may share one folder."""

import contextlib
import hashlib
import json
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verification.common.disk import writing_in

FORMAT = 1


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


@dataclass(frozen=True)
class Cache:
    """A folder of JSON values. A damaged entry is a miss, and a full disk only costs time."""

    folder: Path

    def get(self, key: str) -> Any:
        """The value under a key, or `None`."""
        try:
            check, _, text = self._path(key).read_text(encoding="utf-8").partition("\n")
        except (OSError, ValueError):
            return None
        return json.loads(text) if check == digest(key, text) else None

    def put(self, key: str, value: Any) -> None:
        """Keep a value."""
        text = json.dumps(value)
        with contextlib.suppress(OSError):
            write_atomically(self._path(key), f"{digest(key, text)}\n{text}")

    def _path(self, key: str) -> Path:
        return Path(self.folder, key[:2], key[2:])
