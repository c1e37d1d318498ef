"""Whether this machine has what the flow needs."""

from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from flows.packaging.tools import TOOLS
from flows.runs.run_folder import default_cache
from pdk_cells.common.errors import NeuroampError
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.paths import combined_models, models_origin
from topologies.circuit import Pin, Role
from verification.signoff.tools import find
from verification.sim import ngspice
from verification.sim.dut import Dut
from verification.sim.library import library
from verification.sim.testbench import Testbench


def doctor() -> dict[str, Any]:
    """Try each tool. An optional one that is missing is skipped, and does not spoil the verdict."""
    needed: dict[str, Callable[[], str]] = {
        "ngspice": ngspice.version,
        "models": lambda: f"{library().digest[:16]}, from {models_origin()}: {combined_models()}",
        "simulation": _simulate,
        "klayout module": lambda: version("klayout"),
        "gdsfactory": lambda: version("gdsfactory"),
    }
    tools = {}
    for name, probe in needed.items():
        try:
            tools[name] = {"status": "pass", "message": probe()}
        except (NeuroampError, PackageNotFoundError) as error:
            tools[name] = {"status": "error", "message": str(error)}
    for name, program in (("klayout", "klayout"), ("netgen", "netgen-lvs"), ("magic", "magic")):
        path = find(name)
        message = path or f"signoff and tapeout need it: {TOOLS[name]}"
        tools[program] = {"status": "pass" if path else "skipped", "message": message}
    try:
        tools["dask"] = {"status": "pass", "message": version("distributed")}
    except PackageNotFoundError:
        tools["dask"] = {"status": "skipped", "message": "not installed; only --scheduler uses it"}
    broken = any(tool["status"] == "error" for tool in tools.values())
    return {"status": "error" if broken else "pass", "tools": tools, "cache": str(default_cache())}


def _simulate() -> str:
    fet = Element("m", "nfet_01v8", ("vdd", "vdd", "vss", "vss"), {"w": 1, "l": 1})
    pins = (Pin(name="vdd", role=Role.SUPPLY, value=1), Pin(name="vss", role=Role.GROUND))
    amperes = Testbench(Dut(Netlist("doctor", ("vdd", "vss"), (fet,)), pins)).op.current_a
    return f"a 1/1 NMOS at 1 V draws {amperes * 1e6:.3g} µA"
