"""The dashboard in headless Chromium. SCREENSHOTS names a directory for pictures of every view."""

import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

from harness import until
from support import QCHEM, alive, calls, job, node, qchem_worker, ring_job

NASTY = "<script>alert(1)</script><img src=x onerror=alert(2)>"
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"


class Page:
    def __init__(self, driver):
        self.driver = driver

    def find(self, selector):
        return until(lambda: self.driver.find_elements("css selector", selector), selector, 60)

    def says(self, words):
        until(lambda: words in self.driver.execute_script("return document.body.innerText"), words, 60)

    def press(self, selector, *keys):
        """By keyboard alone. The element is found and focused in one step, as the page may redraw at any time."""
        self.find(selector)
        self.driver.execute_script("const e = document.querySelector(arguments[0]); e.focus(); e.select?.()", selector)
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def look(self, name):
        for width, scheme in [(1200, "light"), (390, "dark")]:
            metrics = {"width": width, "height": 500, "deviceScaleFactor": 1, "mobile": False}
            self.driver.execute_cdp_cmd(
                "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
            )
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
            wide, high = self.driver.execute_script(
                "return [document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
            )
            assert wide <= width, f"{name} overflows"
            cut = "return [...document.querySelectorAll('.scroll')].filter((box) => box.scrollWidth > box.clientWidth).length"
            assert width > 400 or not self.driver.execute_script(cut), f"{name} cuts a table off on a phone"
            if folder := os.environ.get("SCREENSHOTS"):
                self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics | {"height": high})
                self.driver.save_screenshot(Path(folder, f"{name}-{width}.png"))


@pytest.fixture
def page(service):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for argument in QUIET.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.get(service.url)
        yield Page(driver)


def test_sign_in_submit_steer_and_see_the_plots(service, page):
    page.find("#token")
    page.look("sign-in")
    page.press("#token", service.token, Keys.ENTER)
    page.says("There are no jobs")
    page.press("#first", Keys.ENTER)
    page.press("#name", NASTY)
    page.press("#level", "builtin lj")
    page.look("submit")
    page.press("#points", "24", Keys.ENTER)
    page.says("no worker offers builtin")
    page.look("waiting")
    page.press("#steer", Keys.ENTER)
    page.says("cancelled")
    page.press("#steer", Keys.ENTER)
    qchem_worker(service)
    assert len(page.find("figure svg")) == 7 and page.find("h1")[0].text == NASTY
    page.says("Corrected selectivity")
    page.says("share of the impingement limit")
    page.look("result")

    failed = service.submit(ring_job(QCHEM | {"method": "pbf"}))
    service.submit(job() | {"tags": ["gpu"], "name": "=1+1"})
    page.press("nav a", Keys.ENTER)
    page.says("with the tags gpu")
    page.says("1 failed")
    page.look("jobs")
    page.press(f"[id='{failed}']", Keys.ENTER)
    assert "Unrecognized exchange functional" in page.find("pre")[0].text
    page.look("failed")
    page.press("nav a:nth-child(2)", Keys.ENTER)
    page.says("qchem 6.1.1")
    page.look("workers")
    assert page.driver.get_log("browser") == []
    assert "default-src 'none'" in service.request("GET", "/")[2]["Content-Security-Policy"]


def test_a_wrong_token_a_bad_job_and_a_coordinator_that_is_down(service, page):
    page.press("#token", "wrong", Keys.ENTER)
    page.says("unknown or revoked")
    page.press("#token", service.token, Keys.ENTER)
    page.press("#first", Keys.ENTER)
    page.press("#text", "temperature = 300", Keys.TAB, Keys.ENTER)
    page.says('did you mean "temperatures"')
    page.press("nav a", Keys.ENTER)
    page.says("There are no jobs")
    service.stop()
    page.says("The coordinator is not answering")
    page.look("down")
    service.start()
    until(lambda: not page.find("#problem")[0].is_displayed(), "the page to recover")


def test_running_tasks_are_shown_and_requeued(service, page):
    node(service, NASTY.replace('"', ""), fail="hang", atoms=9, times=1)
    id = service.submit(ring_job(QCHEM, max_points=6))
    hung = until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")
    page.press("#token", service.token, Keys.ENTER)
    page.press("nav a[href='#/tasks']", Keys.ENTER)
    page.says("b97-d/cc-pvdz")
    page.says(NASTY.replace('"', ""))
    page.look("tasks")
    page.press("button[id^=requeue]", Keys.ENTER)
    until(lambda: not any(map(alive, hung["pids"])), "the program to end", 10)
    node(service, "other")
    service.result(id)
    page.says("No task is running")
