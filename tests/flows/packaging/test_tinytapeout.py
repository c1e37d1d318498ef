import re
from dataclasses import replace

import pytest
import yaml

import flows
from flows.packaging import in_tile
from flows.packaging.job import Job, Refused
from flows.packaging.scope import Scope
from flows.packaging.tinytapeout import TinyTapeout
from flows.pipeline import datasheet
from flows.pipeline.plan import Means
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.parts.netlist import WIRE_R, Element
from tests.flows.packaging.follower import PRESET, QUICK, TOOLS, FollowerParams
from tests.flows.tutorial import ROOT
from tests.marks import long
from tests.stock import pins_of, run_on_stock
from topologies.shuttles.tinytapeout import Tile
from verification.benches.chip import lab
from verification.shuttles.tinytapeout import slot_faults
from verification.sim.points import Point


def unextracted(design, spec, folder, cache, **scope):
    """A job, a tile and the amplifier in it, with the tile's schematic in place of its layout."""
    job = Job(folder, folder, Means(cache), Scope(**scope))
    tile = Tile.of(flows.circuit_of(design), "2x2")
    return job, tile, in_tile.InTile(job, design, spec, tile, lambda wiring: tile.netlist())


def test_a_design_gives_a_whole_submission(tmp_path, shuttle_deck, monkeypatch):
    monkeypatch.setattr("flows.report.page.write_report", lambda saved: None)
    result = flows.tapeout(
        PRESET, tmp_path, "tinytapeout", author="A. Designer", waive=[*QUICK, "magic"]
    )
    assert (result["status"], result["tiles"]) == ("pass", "1x2"), result["messages"]
    assert {"drc", "lvs", "slot", "signoff", "in_tile", "measurement"} <= set(result["checks"])
    assert not any(slot_faults(tmp_path).values())
    project = yaml.safe_load((tmp_path / "info.yaml").read_text())["project"]
    assert (project["analog_pins"], project["author"]) == (3, "A. Designer")
    page = (tmp_path / "docs/info.md").read_text()
    assert all(part in page for part in ("## How to test", "`ua[2]`", "Feed 1 µA in", "Gain at"))

    name = "tt_um_follower"
    schematic, extracted = (tmp_path / "spice" / f"{name}{end}" for end in (".spice", ".pex.spice"))
    pins = pins_of(schematic, name)
    assert pins_of(extracted, name) == pins
    nets = ["0" if pin == "VGND" else re.sub(r"\W", "", pin) for pin in pins]
    lines = [
        f"X1 {' '.join(nets)} {name}",
        "Vdd VDPWR 0 1.8",
        "Vin ua0 0 dc 0.9 ac 1",
        "Ib 0 ua2 1u",
    ]
    commands = ["op", "ac lin 1 1k 1k", "print mag(v(ua1))"]
    gain_db = result["checks"]["measurement"]["metrics"]["gain_db"]["value"]
    for netlist in (extracted, schematic):
        (gain,) = run_on_stock(tmp_path, netlist, lines, commands, whole=netlist == schematic)
        assert gain == pytest.approx(10 ** (gain_db / 20), rel=0.01)


@pytest.mark.parametrize(("scale", "status"), [(1, "pass"), (2, "fail")])
def test_the_test_bench_must_give_the_direct_impedance(tmp_path, session_cache, scale, status):
    design = flows.load_design("lcn")
    spec = design.spec.under(benches=("impedance",), load_f=0).on(lambda key: False)
    job, tile, inside = unextracted(design, spec, tmp_path, session_cache)
    ohms = inside.at_nominal()["metrics"]["zin_ohm"]
    assert ohms > 10e9
    check = in_tile.measurement(
        job, spec.conditions, tile, tile.netlist(), {"zin_ohm": scale * ohms}
    )
    assert check["status"] == status, check["messages"]
    assert check["metrics"]["zin_ohm"]["value"] == pytest.approx(ohms, rel=0.2)


def test_a_design_that_does_not_fit_is_told_by_how_much(tmp_path):
    large = replace(PRESET, params=FollowerParams(load_f=45e-12))
    with pytest.raises(LayoutError, match=r"1x2 slot.* \d+\.\d µm too wide"):
        flows.tapeout(large, tmp_path / "out", "tinytapeout", tiles="1x2", waive=TOOLS)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("design", "settings", "options", "cause"),
    [
        (
            "capacitive-feedback",
            ["supply_v=5"],
            {},
            "not 5.0 V .*; its stacked capacitors need met5",
        ),
        ("lcn", ["channels=4"], {}, "one channel"),
        ("lcn", [], {"tiles": "1x1"}, "1x2, 2x2, 3x2, 4x2, 6x2"),
        ("lcn", [], {"target": "tinytapout"}, "did you mean tinytapeout"),
        ("lcn", [], {"target": "macro", "tiles": "1x2"}, "for the target tinytapeout"),
    ],
)
def test_what_no_slot_can_take_is_refused(design, settings, options, cause, tmp_path):
    design = flows.load_design(design, settings)
    with pytest.raises(InputError, match=cause):
        flows.tapeout(design, tmp_path / "out", **{"target": "tinytapeout", **options})


def test_a_channels_test_bench_bears_drift_and_leakage_and_a_cores_does_not(
    tmp_path, session_cache
):
    drifts = {}
    for standalone in ("true", "false"):
        design = flows.load_design("lcn", [f"standalone={standalone}", "benches=impedance"])
        job, tile, inside = unextracted(design, design.spec, tmp_path, session_cache)
        direct = inside.at_nominal()["metrics"]
        check = in_tile.measurement(job, design.conditions, tile, tile.netlist(), direct)
        assert check["status"] == "pass", check["messages"]
        ohms, drifted = (check["metrics"][key]["value"] for key in ("zin_ohm", "zin_drifted_ohm"))
        drifts[standalone] = abs(drifted / ohms - 1)
    assert drifts["true"] < 0.02 < drifts["false"]


def test_the_nodes_along_a_tiles_rails_belong_to_the_circuits_own_nets():
    amplifier = flows.circuit_of(flows.load_design("lcn", ["standalone=true"]))
    tile = Tile.of(amplifier, "2x2")
    drawn = tile.netlist()
    wire = Element("rail", WIRE_R, ("VGND", "VGND__r1"), {"value": 2.0})
    dut = lab.amplifier_in(tile, amplifier, replace(drawn, elements=(*drawn.elements, wire)))
    assert [e.nodes for e in dut.netlist.elements if e.name == "rail"] == [("vss", "vss__r1")]


@long
def test_a_tile_is_swept_at_the_points_of_any_other_layout(tmp_path, monkeypatch):
    monkeypatch.setattr("flows.report.page.write_report", lambda saved: None)
    swept, judge = [], datasheet.sweep

    def watched(design, results, **options):
        swept.append({result.point: result.values.get("cin_f") for result in results})
        return judge(design, results, **options)

    monkeypatch.setattr(datasheet, "sweep", watched)
    settings = ["conditions.corners=tt", "conditions.supplies=1", "conditions.temperatures_c=37"]
    design = flows.load_design(PRESET, settings)
    result = flows.tapeout(design, tmp_path, "tinytapeout", waive=[*QUICK, *TOOLS], mc=1)
    assert result["status"] == "pass", result["messages"]
    *_, tile_corners, tile_chips, corners, chips = swept
    assert (tile_corners.keys(), tile_chips.keys()) == (corners.keys(), chips.keys())
    assert tile_corners[Point(wiring="low")] < tile_corners[Point(wiring="high")]
    assert result["checks"]["tile_corners"]["checks"]["corners"]["count"] == len(corners)


def test_a_tile_fails_a_limit_that_it_misses_only_in_a_sweep(tmp_path, session_cache):
    design = flows.load_design(PRESET, ["corner_limits.gain_db.low=0.05"])
    job, _, inside = unextracted(design, design.spec, tmp_path, session_cache, mc=1)
    assert inside.at_nominal()["status"] == "pass"
    with pytest.raises(Refused):
        inside.sweep()
    assert job.checks["tile_monte_carlo"]["status"] == "fail"


def test_a_channel_alone_takes_the_limits_that_its_tile_cannot_judge():
    design = flows.load_design("lcn", ["standalone=true", "limits.power_w.high=20u"])
    alone = in_tile.channel_alone(design.spec, flows.circuit_of(design))
    assert alone.limits.keys() == {"power_w", "noise_rise_pct"}
    assert alone.limits_away["power_w"] == design.limits["power_w"]


def test_a_limit_on_no_figure_of_a_tile_is_an_error(tmp_path, session_cache):
    design = flows.load_design("lcn", ["standalone=true", "limits.gian_db.low=-1"])
    spec = design.spec.under(benches=("gain",))
    check = unextracted(design, spec, tmp_path, session_cache)[2].at_nominal()
    assert check["status"] == "error" and "gian_db" in " ".join(check["messages"])


every_example = pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("tinytapeout_*.toml")), ids=lambda it: it.stem
)


@long
@every_example
def test_every_example_fits_a_slot(example, tmp_path):
    maker = TinyTapeout(flows.load_design(example), None, None)
    assert maker.draw(Job(tmp_path, tmp_path)).is_file()
    assert maker.settings()["tiles"] in ("3x2", "4x2", "6x2")


@every_example
def test_no_bias_crosses_an_examples_pins_and_its_register_is_on_the_digital_ones(example):
    tile = Tile.of(flows.circuit_of(flows.load_design(example)), "6x2")
    assert not tile.circuit.pins_of("bias", "reference")
    assert (tile.pin_of["sclk"], tile.pin_of["sdo"]) == ("ui_in[2]", "uo_out[0]")
    assert "uo_out[0]" not in {
        e.nodes[0] for e in tile.netlist().elements if "res_generic" in e.model
    }
