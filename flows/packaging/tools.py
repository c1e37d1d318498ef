"""The outside tools that a tapeout needs, and how to get each."""

from collections.abc import Collection

from pdk_cells.common.errors import ToolError
from verification.signoff.decks import fetch_decks
from verification.signoff.precheck import missing_programs
from verification.signoff.run import missing_tools
from verification.sweep.tasks import tool_versions

#: By the name that waives each. The last five are for chipIgnite's precheck alone.
TOOLS = {
    "klayout": "apt-get install klayout",
    "magic": "micromamba install -c conda-forge magic, since Debian's is too old",
    "netgen": "apt-get install netgen-lvs",
    "iverilog": "apt-get install iverilog",
    "ruby": "apt-get install ruby",
    "gawk": "apt-get install gawk",
    "recent_netgen": "build Netgen 1.5.270 or later from github.com/RTimothyEdwards/netgen",
    "cvc_rv": "build it from github.com/d-m-bailey/cvc",
}


def require_tools(target: str, waived: Collection[str]) -> None:
    """Refuse to start without the simulator, the shuttle's decks, or a tool that is not waived."""
    tool_versions()
    missing = [*missing_tools(), *(missing_programs() if target == "caravan" else ())]
    if missing := [name for name in dict.fromkeys(missing) if name not in waived]:
        ways = "; ".join(f"{name} ({TOOLS[name]})" for name in missing)
        flags = " ".join(f"--waive {name}" for name in missing)
        raise ToolError(
            f"a tapeout needs what is not on the path: {ways}. To go without, add {flags}"
        )
    if target == "caravan" or not {"klayout", "magic", "netgen"} <= set(waived):
        fetch_decks()
