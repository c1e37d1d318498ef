"""Threads keep to the cores that they are given, and stop when their run does."""

import threading
import time

import pytest

from pdk_cells.common.errors import InputError
from verification.common.cores import meanwhile, on_cores, side_by_side, stop_if_abandoned


class Crowd:
    """Work that counts how many are at it at once."""

    def __init__(self):
        self.now, self.most, self.lock = 0, 0, threading.Lock()

    def __call__(self, item=None):
        with self.lock:
            self.now += 1
            self.most = max(self.most, self.now)
        time.sleep(0.01)
        with self.lock:
            self.now -= 1
        return item


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_all_threads_together_keep_to_the_cores(jobs):
    crowd = Crowd()
    with on_cores(jobs), meanwhile(lambda: side_by_side(crowd, range(9))) as beside:
        crowd()
        assert side_by_side(crowd, range(20), 8) == list(range(20))
        assert beside(True) == list(range(9))
    assert crowd.most <= jobs


def test_two_cores_do_work_at_once():
    meeting = threading.Barrier(2, timeout=60)
    with on_cores(2):
        assert sorted(side_by_side(lambda _: meeting.wait(), "ab")) == [0, 1]
        with meanwhile(meeting.wait) as beside:
            assert {meeting.wait(), beside(True)} == {0, 1}


def test_a_failure_ends_the_work_beside_it():
    def endless():
        while True:
            stop_if_abandoned()
            time.sleep(0.001)

    threads = threading.active_count()
    with pytest.raises(InputError, match="bad"), on_cores(2), meanwhile(endless):
        raise InputError("bad")
    assert threading.active_count() <= threads
