"""What the packages export, and the reference that is written from it."""

import doctest
import inspect
import re
import runpy
import subprocess
import sys
from importlib import import_module

import pytest

import neuroamp
from tests.flows.tutorial import ROOT
from tests.marks import long

API = runpy.run_path(str(ROOT / "docs" / "scripts" / "write_api.py"))
FUNCTIONS = {
    f"{package}.{name}": value
    for package in API["PACKAGES"]
    for name, value in API["exported"](package)
    if not inspect.isclass(value)
}
WITH_EXAMPLES = [name for name, function in FUNCTIONS.items() if ">>>" in function.__doc__]
SLOW = ("flows.tapeout", "flows.size")


def test_the_reference_is_current():
    assert API["PAGE"].read_text("utf-8") == API["page"](), "run docs/scripts/write_api.py"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_exported_function_documents_each_argument(name):
    function = FUNCTIONS[name]
    documented = re.findall(r"^    (\w+): ", inspect.cleandoc(function.__doc__), re.M)
    assert documented == list(inspect.signature(function).parameters)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[long] * (name in SLOW)) for name in WITH_EXAMPLES]
)
def test_an_example_gives_what_it_says(name, lcn_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").mkdir()
    if name != "flows.run":
        (tmp_path / "runs" / "lcn").symlink_to(lcn_run.folder)
    function = FUNCTIONS[name]
    names = {function.__name__: function}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_neuroamp_gives_the_packages_own_names():
    packages = [import_module(package) for package in API["PACKAGES"]]
    for name in neuroamp.__all__:
        (home,) = (package for package in packages if name in package.__all__)
        assert getattr(neuroamp, name) is getattr(home, name)
    assert set(neuroamp.__all__) <= set(dir(neuroamp))
    with pytest.raises(AttributeError, match="no attribute 'runs'"):
        _ = neuroamp.runs


def test_importing_the_packages_loads_nothing_slow():
    code = f"import sys, neuroamp, {', '.join(API['PACKAGES'])}, flows.cli; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"gdsfactory", "numba", "scipy", "matplotlib"} & set(done.stdout.split())


def test_a_layout_and_a_run_show_themselves_in_a_notebook(lcn_run):
    from xml.etree import ElementTree

    layout = neuroamp.lay_out(neuroamp.circuit_of(neuroamp.load_design("capacitive-feedback-ota")))
    groups = ElementTree.fromstring(layout._repr_svg_()).iterfind(".//*[@data-layer]")
    assert {"diff", "poly", "met1"} <= {group.get("data-layer") for group in groups}
    assert "lcn: pass" in lcn_run._repr_html_() and "Input impedance" in lcn_run._repr_html_()
