"""The dashboard in headless Chromium. SCREENSHOTS names a directory for pictures of every view."""

import base64
import gzip
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

from harness import ROOT, structure, until
from links import nginx
from support import QCHEM, alive, calls, job, node, qchem_worker, ring_job, workers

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

    def sign_in(self, token, address=""):
        self.press("#token", token, Keys.ENTER)
        until(lambda: self.find("nav")[0].is_displayed(), "the pages")
        self.go(address)

    def go(self, address):
        self.driver.execute_script("location.hash = arguments[0]", f"#/{address}")

    def click_twice(self, selector, pause):
        """At one place, whatever comes to lie there."""
        self.find(selector)
        middle = (
            "const e = document.querySelector(arguments[0]); e.scrollIntoView(); const r = e.getBoundingClientRect()"
        )
        x, y = self.driver.execute_script(f"{middle}; return [r.x + r.width / 2, r.y + r.height / 2]", selector)
        for count in (1, 2):
            for kind in ("mousePressed", "mouseReleased"):
                event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": count}
                self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)
            pause()

    def buttons(self):
        return set(
            self.driver.execute_script("return [...document.querySelectorAll('#view button')].map((e) => e.innerText)")
        )

    def assert_printed_whole(self):
        """Each word of each table is on the A4 pages, as often as in the tables."""
        cells = self.driver.execute_script("return [...document.querySelectorAll('td')].map((e) => e.textContent)")
        pdf = self.driver.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69})["data"]
        text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=base64.b64decode(pdf)).decode()
        if folder := os.environ.get("SCREENSHOTS"):
            Path(folder, f"printed-{len(cells)}.pdf").write_bytes(base64.b64decode(pdf))
        numbers = [word for cell in cells for word in cell.split() if re.search(r"\d", word)]
        assert len(numbers) > 200 and any("e-" in word for word in numbers)
        assert not [word for word in set(numbers) if text.count(word) < numbers.count(word)]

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
    assert page.find("h1 + p span")[0].text == "waiting"
    page.press("#cancel", Keys.ENTER)
    page.says("cancelled")
    page.press("#retry", Keys.ENTER)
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


def test_double_clicks_make_one_job_and_cancel_it(service, page):
    page.sign_in(service.token, "submit")
    page.click_twice("#submit", lambda: None)
    page.says("no worker offers")
    [only] = service.get("/v1/jobs")["items"]
    page.click_twice("#cancel", lambda: page.says("cancelled"))
    assert service.get(f"/v1/jobs/{only['id']}")["state"] == "cancelled"
    # The page of a cancelled job goes on following it.
    service.call("POST", f"/v1/jobs/{only['id']}/retry")
    page.says("no worker offers")


def test_the_form_keeps_its_entries_and_names_its_fields(service, page, tmp_path):
    page.sign_in(service.token, "submit")
    page.press("#level", "lj")
    page.press("#temperatures", "-5", Keys.ENTER)
    page.says("Temperatures: -5 is outside")
    assert [field.get_attribute("id") for field in page.find("[aria-invalid=true]")] == ["temperatures"]
    page.press("#temperatures", "100 °F")
    (damaged := tmp_path / "pore.xyz.gz").write_bytes(gzip.compress(structure("c2n").encode())[:-20])
    page.find("#file")[0].send_keys(str(damaged))
    assert not page.find("#pore")[0].is_enabled()
    page.press("#submit", Keys.ENTER)
    page.says("Structure file: pore.xyz.gz is damaged")
    page.press("#remove-file", Keys.ENTER)
    (edited := tmp_path / "pore.xyz").write_text(structure("c2n"))
    page.find("#file")[0].send_keys(str(edited))
    page.press("#submit", Keys.ENTER)
    page.says("no worker offers")
    page.driver.back()
    assert page.find("#temperatures")[0].get_attribute("value") == "100 °F"
    edited.write_text(structure("c2n") + "\n")
    page.press("#submit", Keys.ENTER)
    page.says("pore.xyz has been changed or moved")
    page.press("#remove-file", Keys.ENTER)
    assert page.find("#pore")[0].is_enabled()
    service.stop()
    page.press("#submit", Keys.ENTER)
    page.says("Try again when it is back")
    assert "keeps trying" not in page.find("#problem")[0].text
    service.start()
    page.press("#submit", Keys.ENTER)
    page.says("pore.builtin")
    assert len(service.get("/v1/jobs")["items"]) == 2


def test_each_role_sees_only_the_buttons_that_it_may_use(service, page):
    id = service.submit(job() | {"tags": ["gpu"]})
    node(service, "node1")
    service.sql("UPDATE workers SET quarantined_until = now() + interval '5 minutes'")
    for role, on_job, on_workers in [
        ("read-only", set(), set()),
        ("user", {"Copy"}, set()),
        ("admin", {"Cancel", "Retry", "Copy"}, {"Drain", "End quarantine"}),
    ]:
        if role != "read-only":
            page.press("#sign-out", Keys.ENTER)
        page.sign_in(service.call("POST", "/v1/tokens", {"user": "another", "role": role})["token"], f"jobs/{id}")
        page.says("Settings")
        assert page.buttons() == on_job and page.find("#to-submit")[0].is_displayed() == (role != "read-only")
        page.go("workers")
        page.says("in quarantine")
        assert page.buttons() == on_workers
    page.press("button[id^=pardon]", Keys.ENTER)
    until(lambda: not workers(service)["node1"]["quarantined_until"], "the quarantine to end")
    until(lambda: page.find("button[id^=pardon]:disabled"), "the page")
    page.press("button[id^=drain]", Keys.ENTER)
    assert service.processes[-1].wait(20) == 0
    page.go("?state=failed")
    page.says("No job has the state failed")


def test_a_result_is_printed_whole_downloaded_by_name_and_extended(service, page, tmp_path):
    service.worker()
    body = job(gases=["He", "N2"], method="l1", max_points=8, seed=2**63 + 1) | {
        "name": "A scan / 1",
        "pore": {"builtin": "graphdiyne", "strain": [0, 0.02]},
        "temperatures": [200, "100 °F", 400, 500],
        "corrections": {"passage": False},
    }
    id = service.submit(body)
    service.result(id)
    page.sign_in(service.token, f"jobs/{id}")
    page.says("Corrected permeance (at the first strain, 0 %)")
    page.says("integration.max_points")
    shown = page.find("#view")[0].text.split("Settings")[0]
    assert "310.93" in shown and "310.927" not in shown
    page.assert_printed_whole()
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.press("[id='report.html']", Keys.ENTER)
    until((report := tmp_path / "A-scan-1-report.html").exists, "the download")
    page.press("#extend", Keys.ENTER)
    draft = json.loads(page.find("#text")[0].get_attribute("value"))
    assert (draft["extends"], draft["integration"]["max_points"]) == (id, 16)
    page.press("#submit-text", Keys.ENTER)
    page.says("Settings")
    extension = service.get("/v1/jobs")["items"][0]["id"]
    assert extension != id and service.get(f"/v1/jobs/{extension}/spec")["seed"] == 2**63 + 1
    page.driver.get(report.as_uri())
    page.assert_printed_whole()


def test_behind_nginx_a_long_task_is_followed_and_cancelled(service, page):
    location = (ROOT / "deploy/nginx.conf").read_text()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        with nginx(Path(folder), service.address, re.search(r"location /ridge/ \{.*?\}", location, re.S)[0]) as url:
            qchem_worker(service, "--server", url, fail="hang", atoms=9, times=1)
            id = service.submit(ring_job(QCHEM, max_points=6))
            hung = until(lambda: next((call for call in calls(service) if call["fail"]), None), "a calculation")
            page.driver.get(f"{url}/")
            page.sign_in(service.token, "tasks")
            page.says("b97-d/cc-pvdz")
            # For several leases.
            until(lambda: service.get("/v1/tasks")["items"][0]["seconds"] > 6, "the task to go on", pause=0.5)
            page.press("a[id^=task]", Keys.ENTER)
            page.says("high level")
            page.press("#cancel", Keys.ENTER)
            until(lambda: not any(map(alive, hung["pids"])), "the program to end", 10)
            page.says("cancelled")
    assert service.get(f"/v1/jobs/{id}")["state"] == "cancelled" and page.driver.get_log("browser") == []
