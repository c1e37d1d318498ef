"""What a package tells its owner to do."""

import pytest

import flows
from flows.packaging import bring_up, pages
from pdk_cells.common.errors import InputError
from pdk_cells.shuttles import caravan
from topologies.circuit import Role
from topologies.shuttles.caravan import check
from topologies.shuttles.tinytapeout import Tile


@pytest.fixture(scope="module")
def channel():
    design = flows.load_design("lcn", ["standalone=true"])
    return design, flows.circuit_of(design)


def procedure(design, circuit, pins, folder):
    values = {"pins": [], "readings": [], "chips": 8, "test_f": 1e-13, **bring_up.board_of(pins)}
    pages.render(
        "bring_up.md", folder / "page.md", conditions=design.conditions, c=circuit, **values
    )
    return (folder / "page.md").read_text()


def test_the_example_drives_the_demo_boards_pins_for_the_register(channel, tmp_path):
    design, circuit = channel
    tile = Tile.of(circuit, "2x2")
    page = procedure(design, tile.circuit, tile.pin_of, tmp_path)
    assert "Trim(sclk=19, sdi=20, sload=21, sdo=33, settle=18)" in page
    assert page.index(f"shuttle.{tile.name}.enable()") < page.index("Trim(")
    compile(page.partition("```python")[2].partition("```")[0], "example", "exec")


def test_another_package_has_no_project_to_select(channel, tmp_path):
    page = procedure(*channel, {"sclk": "mprj_io[7]"}, tmp_path)
    assert "Trim(sclk=10, " in page and "DemoBoard" not in page


def test_a_supply_over_the_most_that_vddio_stands_is_refused():
    chip = flows.circuit_of(flows.load_design("lcn", ["standalone=true", "channels=2"]))
    chip.pin("vdd", Role.SUPPLY, 5.0)
    check(chip)
    chip.pin("vdd", Role.SUPPLY, 5.2)
    with pytest.raises(InputError, match=r"vddio, which stands 5 V, not 5\.2 V"):
        check(chip)


def test_the_datasheet_names_the_inputs_on_power_pads(channel, tmp_path):
    values = {"name": "chip", "harness": caravan, "figures": [], "design": channel[0], "code": None}
    for nets in ([], ["vin[4]"]):
        pages.render("caravan.md", tmp_path / "page.md", on_power_pads=nets, channels=[], **values)
        page = (tmp_path / "page.md").read_text()
        assert ("power pads carry vin[4]" in page) == bool(nets)
        assert "absolute maximum of 5 V" in page


def test_a_tile_has_a_name_that_the_shuttle_takes():
    circuit = flows.circuit_of(flows.load_design("lcn"))
    circuit.name = "amp.v2"
    assert Tile.of(circuit, "1x2").name == "tt_um_amp_v2"
