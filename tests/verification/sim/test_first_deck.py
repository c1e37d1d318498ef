"""The first decks of a process, which several threads may ask for at once."""

import subprocess
import sys

from verification.sim.deck import new_circuit

#: The second thread starts when PySpice has its circuit class, but not yet that class's elements.
RACE = """
import sys, threading, time
from verification.sim.deck import new_circuit

found = []
second = threading.Thread(target=lambda: found.append(hasattr(new_circuit("b"), "V")))

class Pause:
    def find_spec(self, name, *_):
        if name == "PySpice.Spice.HighLevelElement":
            second.start()
            time.sleep(0.3)

sys.meta_path.insert(0, Pause())
new_circuit("a")
second.join()
print(found)
"""


def test_a_thread_waits_for_another_that_is_importing_pyspice():
    done = subprocess.run([sys.executable, "-c", RACE], capture_output=True, text=True, timeout=120)
    assert done.stdout.strip() == "[True]", done.stderr


def test_a_net_may_have_the_name_of_a_python_keyword(caplog):
    new_circuit("a").R("load", "in", 0, 1e3)
    assert not caplog.records
