"""Follow a page of the docs as its reader would.

A block fenced as `sh` is run a line at a time, and each line must exit 0, or N if it ends with the
comment `# exits N`. A block fenced as `LANGUAGE title="FILE"` is saved as that file, and any other
`python` block is run. Other blocks, such as `shell`, are only for reading.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def follow(page, folder):
    """Run `docs/PAGE` in `folder`, and give what each command printed, by its text."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = {}

    def run(text, command, status=0):
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == status, f"{text}\n{done.stdout}\n{done.stderr}"
        assert "Traceback" not in done.stderr, done.stderr
        printed[text] = done.stdout + done.stderr

    for language, title, body in _BLOCK.findall((ROOT / "docs" / page).read_text("utf-8")):
        if title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(body, encoding="utf-8")
        elif language == "python":
            run(body, [sys.executable, "-c", body])
        elif language == "sh":
            for line in filter(str.strip, body.replace("\\\n", " ").splitlines()):
                exits = re.search(r"# exits (\d+)", line)
                run(line, ["bash", "-o", "pipefail", "-c", line], int(exits[1]) if exits else 0)
    assert printed, f"{page} has no commands"
    return printed
