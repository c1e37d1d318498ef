"""The `neuroamp` command. Each subcommand is a thin call of a public function."""

import io
import json
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

import flows
from flows.design import describe, presets
from flows.physical import write_netlist
from flows.pipeline import findings
from flows.quantities import show
from flows.terminal import columns, finish, note, run_lines
from pdk_cells.errors import InputError, NeuroampError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

DesignName = Annotated[str, Argument(metavar="DESIGN", help="A preset's name or a TOML file")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a parameter")
]
Folder = Annotated[Path | None, Option("-o", "--out", help="Folder to write; runs/NAME if none")]
Json = Annotated[bool, Option("--json", help="Print one JSON object")]
Gds = Annotated[Path, Argument(metavar="FILE.gds")]
Top = Annotated[str | None, Option(metavar="CELL", help="The top cell, if there are several")]
Jobs = Annotated[int | None, Option(min=1, help="Local processes; all cores if not given")]
Scheduler = Annotated[str | None, Option(metavar="ADDR", help="Run points on this Dask scheduler")]
Resistance = Annotated[bool, Option("--resistance", help="Extract wire resistance too")]


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    show_version: Annotated[bool, Option("--version", help="Print the version")] = False,
) -> None:
    """From a few parameters to a guarded, verified neural-recording amplifier on SKY130."""
    if context.invoked_subcommand is None:
        print(f"neuroamp {version('neuroamp')}" if show_version else context.get_help())


@app.command("list")
def list_presets(as_json: Json = False) -> None:
    """List the presets and their parameters."""
    found = {name: describe(preset) for name, preset in presets().items()}
    lines = []
    for name, preset in presets().items():
        fields, rows = type(preset.params).model_fields, []
        for key, value in found[name]["parameters"].items():
            text = "{model} {w:g}/{l:g}".format(**value) if _is_size(value) else json.dumps(value)
            rows.append([f"  {key}", text, fields[key].description or ""])
        lines += [f"{name}: {preset.summary}", *columns(rows), ""]
    finish({"status": "pass", "presets": found}, as_json, lines)


def _is_size(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() >= {"model", "w", "l"}


@app.command()
def new(preset: str, settings: Settings = None, as_json: Json = False) -> None:
    """Print a commented design file."""
    design = flows.load_design(preset, settings or ())
    text = flows.design_text(design)
    finish({"status": "pass", "design": describe(design), "toml": text}, as_json, [text.rstrip()])


@app.command()
def gds(
    design: DesignName, out: Folder = None, settings: Settings = None, as_json: Json = False
) -> None:
    """Write the layout and the schematic netlist, unchecked."""
    loaded = flows.load_design(design, settings or ())
    result = flows.write_gds(loaded, out or Path("runs", Path(design).stem))
    area = show(result["area_mm2"], "mm²")
    finish(result, as_json, [f"Wrote {result['gds']} ({area}) and {result['spice']}"])


@app.command()
def run(
    design: DesignName,
    out: Folder = None,
    settings: Settings = None,
    corners: Annotated[bool, Option("--corners", help="Process, supply and temperature")] = False,
    mc: Annotated[int, Option(min=0, metavar="N", help="Monte Carlo runs")] = 0,
    seed: Annotated[int, Option(min=0, help="Seed of the Monte Carlo runs")] = 0,
    ladder: Annotated[bool, Option("--ladder", help="Compare the preset's variants")] = False,
    resistance: Resistance = False,
    gds: Annotated[Path | None, Option(help="Check this layout instead of drawing one")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Annotated[bool, Option(help="Reuse results whose inputs have not changed")] = True,
    as_json: Json = False,
) -> None:
    """Lay out, check, extract and simulate a design, and write its report."""
    out = out or Path("runs", Path(design).stem)
    results = flows.run(
        flows.load_design(design, settings or ()),
        out,
        corners=corners,
        mc=mc,
        seed=seed,
        ladder=ladder,
        resistance=resistance,
        gds=gds,
        jobs=jobs,
        scheduler=scheduler,
        cache=cache,
        progress=note,
    )
    finish(results, as_json, [*run_lines(results), f"Report: {out / 'report.html'}"])


def _verdict(name: str, result: dict[str, Any], as_json: bool) -> NoReturn:
    found = findings(result)
    more = [f"and {len(found) - 50} more; --json lists all"] if len(found) > 50 else []
    finish(result, as_json, [*found[:50], *more, f"{name}: {result['status'].upper()}"])


@app.command()
def drc(file: Gds, top: Top = None, as_json: Json = False) -> None:
    """Check any SKY130 layout against the design rules."""
    from verification.drc import run_drc

    _verdict("DRC", run_drc(file, top).to_json(), as_json)


@app.command()
def lvs(
    file: Gds,
    spice: Annotated[Path, Argument(metavar="FILE.spice")],
    top: Top = None,
    as_json: Json = False,
) -> None:
    """Compare a layout with its schematic."""
    from verification.lvs import run_lvs

    _verdict("LVS", run_lvs(file, spice, top).to_json(), as_json)


@app.command()
def pex(
    file: Gds,
    top: Top = None,
    field: Annotated[list[str] | None, Option(metavar="NET", help="Solve this net in 3D")] = None,
    resistance: Resistance = False,
    seed: Annotated[int, Option(min=0, help="Seed of the field solver")] = 0,
    out: Annotated[Path | None, Option("-o", "--out", help="Netlist to write")] = None,
    as_json: Json = False,
) -> None:
    """Extract a layout's devices and wiring."""
    from verification.pex import run_pex

    if out and out.resolve() == file.resolve():
        raise InputError(f"-o {out} would overwrite the layout")
    found = run_pex(file, top, field=tuple(field or ()), resistance=resistance, seed=seed)
    if out:
        write_netlist(found.netlist, out, "extracted")
    result, rows = found.to_json(), [["net", "total", "largest parts"]]
    for net, farads in result["capacitance_f"].items():
        largest = sorted(farads, key=farads.get, reverse=True)[:4]
        parts = ", ".join(f"{other} {show(farads[other], 'F')}" for other in largest)
        rows.append([net, show(sum(farads.values()), "F"), parts])
    finish(result, as_json, [*columns(rows), *findings(result)])


@app.command()
def signoff(
    file: Gds,
    spice: Annotated[Path | None, Argument(metavar="[FILE.spice]")] = None,
    top: Top = None,
    as_json: Json = False,
) -> None:
    """Get a second opinion from the shuttle's own decks."""
    from verification.signoff import run_signoff

    result, lines = run_signoff(file, spice, top).to_json(), []
    for name, check in result.get("checks", {}).items():
        lines += [f"{name}: {check['status']}", *(f"  {line}" for line in findings(check)[:20])]
    finish(result, as_json, [*lines, f"Sign-off: {result['status'].upper()}"])


@app.command()
def doctor(as_json: Json = False) -> None:
    """Check that the tools and models are there and work."""
    from flows.doctor import doctor

    result = doctor()
    rows = [[name, tool["status"], tool["message"]] for name, tool in result["tools"].items()]
    finish(result, as_json, columns([*rows, ["cache", "", result["cache"]]]))


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. An error becomes one line and an exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        raise SystemExit(app(arguments, prog_name="neuroamp", standalone_mode=False) or 0)
    except NeuroampError as error:
        message, status = str(error), error.exit_status
    except (KeyboardInterrupt, typer.Abort):
        message, status = "interrupted; run it again to resume", 130
    except BrokenPipeError:
        raise SystemExit(141) from None
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        status = 2 if error.filename else 3
    except Exception as error:
        if usage := getattr(error, "format_message", None):
            message, status = f"{usage()} See neuroamp --help.", 2
        elif os.environ.get("NEUROAMP_DEBUG"):
            raise
        else:  # Python's own exit status, 1, would read as a failed check
            message = f"internal error: {error!r}; NEUROAMP_DEBUG=1 shows where"
            status = 3
    note(f"neuroamp: {message}")
    if "--json" in arguments:
        print(json.dumps({"status": "fail" if status == 1 else "error", "message": message}))
    raise SystemExit(status)
