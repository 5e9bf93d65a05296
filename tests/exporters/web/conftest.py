import re
import shutil
from importlib.resources import files

import pytest
from playwright.async_api import async_playwright

from bridge.alarms.alarm import Alarm, Origin
from bridge.model import Severity
from bridge.store import Device
from tests.exporters.web.browsing import ARGUMENTS, is_problem
from tests.support.beacon import CATALOGUE, POINTS
from tests.support.peers import chromium
from tests.support.programs import free_port


@pytest.fixture
def serve(site):
    """Starts the bridge, and gives the page's address."""

    async def start(http=None, **sections):
        bridge = await site.start(http={"listen": free_port(), **(http or {})}, **sections)
        return f"http://{bridge.http.address}/"

    return start


@pytest.fixture
def short_waits(tmp_path, monkeypatch):
    """Serves a page that asks again sooner, and holds its buttons back for less time."""
    static = shutil.copytree(files("exporters.web") / "static", tmp_path / "static")
    for name, constant in ("contact.js", "POLL_MS"), ("aim.js", "SETTLE_MS"), ("dialog.js", "READ_MS"):
        (static / name).write_text(re.sub(rf"({constant} = )\d+", r"\g<1>20", (static / name).read_text()))
    monkeypatch.setattr("exporters.web.files.files", lambda _: tmp_path)


@pytest.fixture
def screen():
    """The options of the browser's context. A test may be parametrized over it."""
    return {}


@pytest.fixture
async def page(site, screen):
    """It fails the test for a script error, a breach of the page's policy, or a request to anyone but the bridge."""
    problems, requests = [], []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium(), args=ARGUMENTS)
        page = await (await browser.new_context(**screen)).new_page()
        page.on("pageerror", problems.append)
        page.on("console", lambda message: is_problem(message) and problems.append((message.text, message.location)))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        await browser.close()
    assert not problems
    assert {url.split("/")[2] for url in requests} == {f"127.0.0.1:{site.config['http']['listen']}"}


@pytest.fixture
def make_hub(site):
    """Fills the bridge as a hub would: site300 has an emergency, site400 is down, and site200 has a weak signal."""

    def fill():
        store, alarms = site.bridge.store, site.bridge.alarms
        for number in range(2500):
            name = f"site{number // 5:03}"
            device = Device(f"{name}.dev{number % 5}", CATALOGUE, 100 + number, 5, dict(POINTS), site=name)
            store.add(device)
            store.update(device, {POINTS["rssi"]: -80, POINTS["case_temperature"]: 30.5}, 600)
            store.set_up(device, name != "site400")
        for device_id, key, severity in [
            ("site200.dev1", "weak_signal", Severity.MINOR),
            ("site300.dev3", "emergency", Severity.CRITICAL),
            ("site400.bridge", "site_down", Severity.MAJOR),
        ]:
            alarms.mirror(device_id, [Alarm(device_id, key, severity, f"About {key}", 1e9, Origin.MIRRORED)])

    return fill
