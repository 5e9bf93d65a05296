"""The page in real Chromium."""

from playwright.async_api import expect

from bridge.model import Point, Role
from bridge.vocabulary import SENSOR, TEMPERATURE, detail
from exporters.web import trends
from tests.exporters.web.browsing import MARKUP, value
from tests.support.waiting import until


async def test_the_page_follows_the_site_live(site, serve, page, monkeypatch):
    monkeypatch.setattr(trends, "STEP_SECONDS", 0.1)
    bench = await site.add()
    await page.goto(await serve())
    await expect(page.locator("#verdict strong")).to_have_text("All is well")
    await expect(value(page, "case_temperature")).to_have_text("41.5 °C")
    await expect(value(page, "frequency", "#sensors")).to_have_text("851.0125 MHz")
    await expect(page.locator('#sensors [data-point="case_temperature"] .high')).to_have_text("90.0 °C")

    bench.simulator.values |= {"case_temperature": 95, "rssi": None}
    await expect(page.locator(".alarm")).to_contain_text(["MajorOverheateddev"])
    await expect(page.locator("#verdict strong")).to_have_text("1 active alarm")
    await expect(page).to_have_title("(major) hilltop · radiobridge")
    await expect(value(page, "rssi")).to_have_text("—")
    await expect(page.locator('[data-point="case_temperature"] .trend title')).to_contain_text("41.5 °C to 95.0 °C")

    # Only the device's own judgement colours a sensor.
    await expect(page.locator(".outside")).to_have_count(0)
    site.bridge.store.update(bench.device, {Point(detail(TEMPERATURE, Role.STATUS), "case", SENSOR): "high"}, 60)
    await expect(page.locator(".sensor.outside .badge")).to_have_text("High")

    site.bridge.journal.destination("mqtt://broker").last_error = "connection refused"
    await bench.server.stop()
    await expect(page.locator(".card .badge")).to_have_text("Down")
    await expect(page.locator("#links li").first).to_contain_text("cannot")
    await expect(page.locator("#links li").nth(1)).to_contain_text("mqtt://broker1 event waitingconnection refused")
    await expect(page.locator("main")).not_to_contain_text("°C")


async def test_a_stopped_or_silent_bridge_hides_every_reading_until_it_is_back(site, serve, page):
    bench = await site.add()
    await page.clock.install()
    await page.goto(await serve())
    await expect(value(page, "rssi")).to_have_text("-87 dBm")

    async def says_that_it_is_lost():
        await expect(page.locator("#verdict strong")).to_have_text("No contact with the bridge")
        await expect(page.locator("#contact")).to_have_text("Not live")
        assert set(await page.locator("[data-point] .value").all_text_contents()) == {"—"}
        assert set(await page.locator(".card .badge, .link .badge").all_text_contents()) == {"Unknown"}

    await site.stop()
    await says_that_it_is_lost()
    bench.simulator.values["rssi"] = -70
    await site.start()
    await expect(value(page, "rssi")).to_have_text("-70 dBm")

    # A link that swallows requests, with the browser's timers held as on a phone that sleeps.
    held = []
    await page.route("**/api/status*", lambda route: held.append(route))
    await until(lambda: held)
    await page.clock.set_system_time(await page.evaluate("Date.now()") / 1000 + 7)
    await says_that_it_is_lost()
    await page.unroute_all()
    await page.clock.fast_forward(11_000)
    await expect(page.locator("#verdict strong")).to_have_text("All is well")


async def test_names_from_the_air_stay_text_and_fit_a_phone_in_light_and_dark(site, serve, page):
    bench = await site.add()
    bench.simulator.values |= {"channel_name": MARKUP, "greeting": "W" * 255}
    await page.set_viewport_size({"width": 360, "height": 740})
    await page.goto(await serve())
    bench.simulator.announce("emergency", "300", MARKUP)
    bench.simulator.announce("ptt", "412", "Truck" * 40)
    await expect(page.locator(".alarm .what")).to_have_text(f"Emergency: {MARKUP} (unit 300)")
    await expect(page.locator("#verdict .worst")).to_have_text(f"dev · Emergency: {MARKUP} (unit 300)")
    await expect(value(page, "channel_name", "#sensors")).to_have_text(MARKUP)
    await expect(page.locator(".event .what")).to_have_text(["Truck" * 40 + " (412)", f"{MARKUP} (300)"])
    await expect(page.locator("img, b")).to_have_count(0)
    too_wide = "[...document.querySelectorAll('html, .panel')].filter(e => e.scrollWidth > e.clientWidth).length"
    assert await page.evaluate(too_wide) == 0

    async def brightness(scheme):
        await page.emulate_media(color_scheme=scheme)
        return await page.evaluate("Number(getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0])")

    assert await brightness("dark") < 50 < 200 < await brightness("light")

    await page.get_by_label("Filter the events").fill("truck")
    await expect(page.locator(".event .badge")).to_have_text(["PTT"])
    await page.get_by_label("Kind of event").select_option("alarms")
    await expect(page.locator("#events")).to_have_text("Nothing matches.")


async def test_a_hub_of_500_sites_is_a_small_page_that_leads_to_the_worst(site, serve, make_hub, page):
    url = await serve()
    make_hub()
    await page.goto(url)
    await expect(page.locator(".site")).to_have_count(500)
    assert (await page.locator(".site strong").all_text_contents())[:3] == ["site300", "site400", "site200"]
    assert (await page.locator(".group").all_text_contents())[:3] == ["site300", "site400", "site200"]
    assert await page.locator("*").count() < 4000

    # Nothing is stacked while a column stands empty.
    lefts = "new Set([...document.querySelector('.cards').children].map(card => card.offsetLeft)).size"
    assert await page.evaluate(lefts) >= 3

    await page.get_by_role("link", name="Next").click()
    await expect(page.locator("#devices .heading")).to_contain_text("page 2 of 105")
    await page.get_by_label("Find a site or device").fill("site400")
    await expect(page.locator(".site")).to_have_count(1)
    await page.locator(".site").click()
    await expect(page.locator("h1")).to_have_text("hilltop / site400")
    await expect(page.locator("#verdict strong")).to_have_text("1 active alarm, 5 devices down")
    await expect(page.locator(".card .badge")).to_have_text(["Down"] * 5)
    await page.get_by_role("link", name="hilltop").click()
    await page.locator(".card").get_by_role("link", name="site200.dev1").click()
    await expect(page.locator("#sensors [aria-current]")).to_have_text("site200.dev1")
    await page.goto(url + "#site=nowhere&page=x&device=nothing")
    await expect(page.locator("#verdict strong")).to_have_text("No such site")
