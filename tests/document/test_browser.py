"""The HTML page in Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import need


@pytest.fixture(scope="module")
def browser():
    need("chromium", "chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.mark.parametrize("width", [375, 1300])
def test_the_page_stands_alone_and_fits_the_screen(browser, report, width, tmp_path):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(shutil.copy(report / "report.html", tmp_path / "alone.html").as_uri())
    value = lambda script: browser.execute_script(f"return {script}")  # noqa: E731
    assert value("document.documentElement.scrollWidth") <= width
    assert value("performance.getEntriesByType('resource').length") == 0
    assert value(
        "document.images.length > 5 && [...document.images].every(i => i.naturalWidth && i.alt)"
    )
    assert value(
        "[...document.querySelectorAll('a[href^=\"#\"]')]"
        ".every(a => document.getElementById(a.hash.slice(1)))"
    )
    assert value("parseFloat(getComputedStyle(document.querySelector('td')).fontSize)") >= 13
    assert browser.get_log("browser") == []

    assert value("document.getElementById('summary').getBoundingClientRect().top") < 480
    lists = browser.find_elements(By.CSS_SELECTOR, "a[href='#predictive']")[:2]
    assert [link.is_displayed() for link in lists] == [width > 500, False]

    if width < 500:
        browser.find_element(By.CSS_SELECTOR, "header a").click()
    browser.find_element(
        By.CSS_SELECTOR, f"{'main' if width < 500 else 'nav'} a[href='#predictive']"
    ).click()
    assert 30 < value("document.getElementById('predictive').getBoundingClientRect().top") < 100


def test_a_table_downloads_as_its_csv(browser, example, tmp_path):
    out = example("study.yaml")
    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    browser.get((out / "report.html").as_uri())
    link = browser.find_element(By.LINK_TEXT, "CSV")
    link.click()
    saved = tmp_path / link.get_attribute("download")
    WebDriverWait(browser, 20, 0.05).until(lambda _: saved.exists() and saved.stat().st_size)
    assert saved.read_bytes() == (out / "tables" / saved.name).read_bytes()
