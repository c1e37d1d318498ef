"""The cache stays within its bound, and loses only its own oldest entries."""

import os

import pytest

from pdk_cells.common.errors import InputError
from verification.sim.cache import Cache, digest


def test_the_entries_used_longest_ago_go_and_a_users_files_stay(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROAMP_CACHE_GB", "1e-5")
    notes = tmp_path / "ab" / "notes.txt"
    notes.parent.mkdir()
    notes.write_text("mine" * 10_000)
    os.utime(notes, (0, 0))
    cache, keys = Cache(tmp_path), [digest(number) for number in range(60)]
    for number, key in enumerate(keys):
        cache.put(key, "x" * 400)
        os.utime(tmp_path / key[:2] / key[2:], (number + 1, number + 1))
        assert cache.get(keys[0])
        entries = [path for path in tmp_path.glob("*/*") if path != notes]
        assert sum(path.stat().st_size for path in entries) <= 10_000
    assert cache.get(keys[-1]) and cache.get(keys[-10]) and not cache.get(keys[1])
    assert notes.exists()


@pytest.mark.parametrize("given", ["much", "-1", "nan"])
def test_a_bound_that_is_no_size_is_refused(tmp_path, monkeypatch, given):
    monkeypatch.setenv("NEUROAMP_CACHE_GB", given)
    with pytest.raises(InputError, match="NEUROAMP_CACHE_GB"):
        Cache(tmp_path).put(digest(0), 1)
