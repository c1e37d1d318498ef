import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.flows.tutorial import ROOT

PACKAGES = ("pdk_cells", "topologies", "layouts", "verification", "flows", "neuroamp")


def test_the_wheel_holds_every_file_of_the_packages_and_the_command(tmp_path):
    (built,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(built) as wheel:
        names = set(wheel.namelist())
        entries = wheel.read(next(name for name in names if name.endswith("entry_points.txt")))
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*"))
    wanted = {
        f.relative_to(ROOT).as_posix()
        for f in files
        if f.is_file() and "__pycache__" not in f.parts
    }
    assert "flows/report/templates/report.html" in wanted
    assert {f"{package}/py.typed" for package in PACKAGES} <= names
    assert {name for name in names if ".dist-info/" not in name} == wanted
    assert b"neuroamp = flows.cli:main" in entries
