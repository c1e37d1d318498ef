"""The report, in Chromium."""

import os
import shutil

import klayout.db as kdb
import numpy as np
import pytest
from pytest import approx
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import flows
from flows.common.quantities import show as in_words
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
    wheel = ActionChains(browser).key_down(Keys.CONTROL)
    wheel.scroll_from_origin(ScrollOrigin.from_element(svg), 0, -600).key_up(Keys.CONTROL).perform()
    zoomed = window_um(svg)
    assert zoomed[2] < whole[2] / 2
    ActionChains(browser).drag_and_drop_by_offset(svg, 100, 50).perform()
    x, y, width = window_um(svg)
    assert x < zoomed[0] - 1 and y > zoomed[1] + 0.5 and width == approx(zoomed[2])
    browser.find_element(By.NAME, "fit").click()
    assert window_um(svg) == approx(whole)


@pytest.fixture
def emulate(browser):
    """Makes the browser a phone of some width, or a sheet of paper."""

    def become(width, media="screen"):
        size = {"width": width, "height": 840, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": True})

    yield become
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": False})


def swipe(browser, *fingers):
    """Each finger goes from one place in the window to another."""
    for step in range(9):
        places = [np.add(a, np.subtract(b, a) * step / 8).tolist() for a, b in fingers]
        points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(places)]
        kind = "touchMove" if step else "touchStart"
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def scrolled(browser):
    return browser.execute_script("return scrollY")


def test_a_plain_wheel_over_the_layout_scrolls_the_page(browser, lcn_run):
    svg = show(browser, lcn_run.folder)
    whole, top = window_um(svg), scrolled(browser)
    ActionChains(browser).scroll_from_origin(ScrollOrigin.from_element(svg), 0, 300).perform()
    WebDriverWait(browser, 30).until(lambda _: scrolled(browser) > top + 100)
    assert window_um(svg) == approx(whole)


def test_two_fingers_zoom_the_layout_and_one_scrolls_the_page(browser, emulate, lcn_run):
    emulate(390)
    svg = show(browser, lcn_run.folder)
    whole, top = window_um(svg), scrolled(browser)
    swipe(browser, ((160, 420), (70, 420)), ((220, 420), (310, 420)))
    WebDriverWait(browser, 30).until(lambda _: window_um(svg)[2] == approx(whole[2] / 4, rel=0.01))
    zoomed = window_um(svg)
    assert scrolled(browser) == top
    swipe(browser, ((190, 560), (190, 300)))
    WebDriverWait(browser, 30).until(lambda _: scrolled(browser) > top + 100)
    assert window_um(svg) == approx(zoomed)


@pytest.mark.parametrize("run", ["lcn_run", "follower_run"])
@pytest.mark.parametrize(
    ("width", "media", "whole"),
    [(390, "screen", ".figures td"), (718, "print", "td, img")],
    ids=["phone", "A4"],
)
def test_the_datasheet_fits_a_phone_and_every_table_a_sheet(
    browser, emulate, request, run, width, media, whole
):
    emulate(width, media)
    show(browser, request.getfixturevalue(run).folder)
    page, room, cut = browser.execute_script(
        """const { scrollWidth, clientWidth } = document.documentElement;
        const cut = [...document.querySelectorAll(arguments[0])]
            .filter((cell) => cell.checkVisibility())
            .filter((cell) => cell.getBoundingClientRect().right > clientWidth);
        return [scrollWidth, clientWidth, cut.map((cell) => cell.textContent)]""",
        whole,
    )
    assert page <= room and cut == []


def test_the_scale_bar_is_right_at_any_size_with_no_script_to_resize_it(browser, lcn_run):
    """No script runs between the screen and the printer."""
    svg = show(browser, lcn_run.folder)
    microns = float(svg.find_element(By.CSS_SELECTOR, ".scale text").text.removesuffix(" µm"))
    bar_px, px_per_nm = browser.execute_script(
        """arguments[0].style.height = "150px";
        const bar = arguments[0].querySelector(".scale line");
        return [bar.getBBox().width * bar.getScreenCTM().a, arguments[0].getScreenCTM().a]""",
        svg,
    )
    assert bar_px == approx(1000 * microns * px_per_nm, rel=1e-3)


def test_a_plot_gives_its_value_under_the_pointer(browser, lcn_run):
    show(browser, lcn_run.folder)
    picture = browser.find_element(By.CSS_SELECTOR, ".plot img[alt='Input impedance']")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", picture)
    # The axis runs from 1 Hz to 10 kHz, with a twentieth of that to spare at each end.
    share = 0.15 + 0.81 * (0.05 + 0.75) / 1.1
    offset = round((share - 0.5) * picture.size["width"])
    ActionChains(browser).move_to_element_with_offset(picture, offset, 0).perform()
    ohms = in_words(lcn_run.results["metrics"]["layout"]["zin_ohm"], "Ω")
    assert picture.find_element(By.XPATH, "../output").text == f"1 kHz: |Z| {ohms}"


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
