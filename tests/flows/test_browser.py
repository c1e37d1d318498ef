"""The report, in Chromium."""

import os
import shutil

import klayout.db as kdb
import pytest
from pytest import approx
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By

import flows
from flows.report.viewer import leaks
from pdk_cells.sky130.layers import LAYERS

pytestmark = pytest.mark.xdist_group("browser")
_QUIET = "headless disable-gpu disable-quic no-first-run disable-background-networking"
_QUIET += " disable-component-update disable-sync disable-dev-shm-usage window-size=1300,1000"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium and its driver are not on the path; make test installs them")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = [*_QUIET.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def show(browser, folder):
    browser.get((folder / "report.html").as_uri())
    svg = browser.find_element(By.CSS_SELECTOR, ".viewer svg")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", svg)
    return svg


def window_um(svg):
    """The middle of what is shown, and its width."""
    x, y, width, height = (float(n) / 1000 for n in svg.get_dom_attribute("viewBox").split())
    return x + width / 2, -y - height / 2, width


def test_the_layout_zooms_pans_and_fits_again(browser, lcn_run):
    svg = show(browser, lcn_run.folder)
    whole = window_um(svg)
    ActionChains(browser).scroll_from_origin(ScrollOrigin.from_element(svg), 0, -600).perform()
    zoomed = window_um(svg)
    assert zoomed[2] < whole[2] / 2
    ActionChains(browser).drag_and_drop_by_offset(svg, 100, 50).perform()
    x, y, width = window_um(svg)
    assert x < zoomed[0] - 1 and y > zoomed[1] + 0.5 and width == approx(zoomed[2])
    browser.find_element(By.NAME, "fit").click()
    assert window_um(svg) == approx(whole)


def test_a_layer_switches_off_and_on(browser, lcn_run):
    svg = show(browser, lcn_run.folder)
    tick, before = browser.find_element(By.CSS_SELECTOR, "[value=met3]"), svg.screenshot_as_png
    layer = svg.find_element(By.CSS_SELECTOR, "[data-layer=met3]")
    tick.click()
    assert not layer.is_displayed() and svg.screenshot_as_png != before
    tick.click()
    assert layer.is_displayed()


def test_a_leak_leads_to_its_place(browser, lcn_run):
    svg = show(browser, lcn_run.folder)
    browser.find_element(By.CSS_SELECTOR, "a[href='#leak-2']").click()
    x, y, width = window_um(svg)
    assert [x, y] == approx(leaks(lcn_run.results["checks"]["pex"])[1]["at_um"][:2], abs=0.01)
    assert width < 20


def test_a_violation_leads_to_its_place(browser, follower, follower_run, tmp_path):
    layout = kdb.Layout()
    layout.read(str(follower_run.gds))
    layout.top_cell().shapes(layout.layer(*LAYERS["met2"])).insert(kdb.DBox(60, 40, 60.1, 44))
    layout.write(str(tmp_path / "thin.gds"))
    flows.run(follower, tmp_path / "run", gds=tmp_path / "thin.gds", benches=["power"])
    svg = show(browser, tmp_path / "run")
    browser.find_element(By.XPATH, "//tr[td='met2.1']//a").click()
    assert window_um(svg)[:2] == approx((60.05, 42), abs=0.01)


def test_the_page_shows_the_schematic_and_asks_for_nothing(browser, lcn_run):
    browser.get_log("browser")
    show(browser, lcn_run.folder)
    sheets = browser.find_elements(By.CSS_SELECTOR, "figure img")
    assert len(sheets) == 2 and all(sheet.get_property("naturalWidth") > 100 for sheet in sheets)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
