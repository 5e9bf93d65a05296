"""The journal and the charts, in real Chromium."""

import csv
import re
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import expect

from collectors.sti_rfi.catalogue import CATALOGUE
from tests.exporters.web.browsing import DESKTOP, PHONE, button, fits, redrawn
from tests.support.history import fill_history

HOUR, DAY = 3600, 86400
pytestmark = pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])


async def download(page, name):
    async with page.expect_download() as started:
        await page.get_by_role("link", name=name).click()
    text = (await (await started.value).path()).read_text(encoding="utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def local(moment):
    return datetime.fromtimestamp(moment, ZoneInfo(DESKTOP["timezone_id"]))


async def test_an_event_older_than_ten_thousand_others_is_found_and_downloaded(site, serve, page):
    await site.add()
    url, then = await serve(), time.time() - 3 * DAY
    journal = site.bridge.journal
    journal.append("dev", "ptt", {"unit_id": "300", "alias": "Truck 8"}, then - DAY)
    journal.append("dev", "man_down", {"unit_id": "300", "alias": "Truck 8"}, then)
    for number in range(10_050):
        journal.append("dev", "ptt", {"unit_id": f"9{number}"})
    await journal.flush()
    searches = []
    page.on("request", lambda request: re.search(r"api/events(?!.*after=90)", request.url) and searches.append(request))

    await page.goto(url)
    await page.get_by_label("Filter the events").fill("truck")
    await expect(page.locator("#events")).to_have_text("Nothing matches.")
    assert not searches
    await page.get_by_role("link", name="Search older").click()
    found = page.locator("#found .event")
    await expect(found.locator(".badge")).to_have_text(["Man down", "PTT"])

    await page.get_by_label("Time", exact=False).first.select_option("between")
    await page.get_by_label("From").fill(f"{local(then - 120):%Y-%m-%dT%H:%M}")
    await page.get_by_label("Until").fill(f"{local(then + 120):%Y-%m-%dT%H:%M}")
    await page.get_by_label("Unit ID").fill("0300")
    await page.get_by_label("Device ID").fill("dev")
    await redrawn(page)
    assert len(searches) == 1
    await button(page, "Search").click()
    await expect(found).to_have_count(1)
    await page.reload()
    await expect(found).to_have_text([re.compile(f"{local(then):%Y %H:%M}.*Man downTruck 8 \\(300\\)dev")])
    await expect(page.get_by_label("From")).to_have_value(f"{local(then - 120):%Y-%m-%dT%H:%M}")
    assert [(row["event_type"], row["alias"]) for row in await download(page, "CSV")] == [("man_down", "Truck 8")]
    assert await fits(page)

    await page.get_by_label("Device ID").fill("dve")
    await button(page, "Search").click()
    await expect(page.locator("#found")).to_contain_text("there is no such device")

    await page.goto(f"{url}#view=journal&since=1d&kind=heard")
    await expect(found.first).to_contain_text("910049")
    await page.get_by_role("link", name="Older").first.click()
    await expect(found.first).to_contain_text("99949")
    assert len(await download(page, "CSV")) == 10_050


async def test_a_months_chart_keeps_its_gaps_and_can_be_read(site, serve, page, screen):
    now = time.time() // HOUR * HOUR
    lone = now - 15 * DAY

    def reflected(moment):
        if lone <= moment < lone + HOUR:
            return 7, 8, 9
        return None if now - 20 * DAY <= moment < now - 10 * DAY else (1, 2, 3)

    points = {"tx1": [point for point in CATALOGUE.points if point.key == "reverse_power"]}
    fill_history(site.folder / site.config["state_dir"], points, now - 40 * DAY, now, reflected)
    await site.add("sti_rfi", "tx1", interval=1, timeout=20)
    await page.goto(await serve())
    fault = {"severity": "major", "text": "High reverse power"}
    site.bridge.journal.append("tx1", "alarm_raised", fault, lone + 60)
    await site.bridge.journal.flush()
    asked = []
    page.on("request", lambda request: "api/history" in request.url and asked.append(request.url))

    await page.locator(".card").get_by_role("link", name="Reverse power").click()
    await expect(page.locator("#chart-facts")).to_contain_text("each minute's mean")
    await page.get_by_role("link", name="Month").click()
    await expect(page.locator("#chart-alarms")).to_contain_text("High reverse power")
    await expect(page.locator("#chart-facts")).to_contain_text(re.compile("highest 9.00 W.*hour's.*only while.*keyed"))
    await expect(page.locator(".plot .level").last).to_have_text("10")
    assert (await page.locator(".plot .mean").get_attribute("d")).count("M") == 3
    assert await fits(page)

    async def point_at(x):
        box = await page.locator(".plot").bounding_box()
        await (page.touchscreen.tap if screen is PHONE else page.mouse.move)(box["x"] + x, box["y"] + 100)

    await page.locator(".plot").scroll_into_view_if_needed()
    [dot] = re.findall(r"M([\d.]+)", await page.locator(".plot .dots").get_attribute("d"))
    readout = page.locator("#readout")
    await point_at(float(dot))
    await expect(readout).to_contain_text(
        f"{local(lone):%Y %H:%M}: mean 8.00 W, from 7.00 W to 9.00 W · Alarm: High reverse power"
    )
    await point_at(float(dot) + 25)
    await expect(readout).to_contain_text("no value")
    await page.locator(".plot").press("ArrowRight")
    await expect(readout).to_contain_text(f"{local(now - 10 * DAY):%Y %H:%M}: mean 2.00 W")

    await redrawn(page)
    assert ["step=hour" in url for url in asked] == [False, True]
    assert [row["max"] for row in await download(page, "CSV") if row["mean"] != "2.0"] == ["9.0"]

    await page.get_by_role("link", name="Earlier").click()
    await expect(page.locator("#chart-facts")).to_contain_text("highest 3.00 W")
    await page.get_by_label("Reading to chart").select_option("PA temperature")
    await expect(page.locator("#plot")).to_contain_text("No values were stored in this time.")
