"""Being told of an emergency, and finding one's way among many alarms, in real Chromium."""

import re

import pytest
from playwright.async_api import expect

from bridge.alarms.alarm import Alarm, Origin
from bridge.model import Severity
from bridge.store import Label
from tests.exporters.web.browsing import MARKUP, PHONE, accounts, button, fits, open_as, redrawn
from tests.support.waiting import until

# Notes the first pitch of each tune that is played while the browser lets it sound.
LISTEN = """{
    window.tunes = [];
    const { start } = OscillatorNode.prototype, { setValueAtTime } = AudioParam.prototype;
    AudioParam.prototype.setValueAtTime = function (value, time) {
        this.first ??= value;
        return setValueAtTime.call(this, value, time);
    };
    OscillatorNode.prototype.start = function () {
        if (this.context.state === "running") tunes.push(this.frequency.first);
        start.call(this);
    };
}"""
# A hidden tab, at its worst: the page's own timers never run.
HIDDEN = "Object.defineProperty(document, 'hidden', { value: true }); window.setInterval = window.setTimeout = () => 0"
EMERGENCY, LOST = 960, 440
pytestmark = pytest.mark.usefixtures("short_waits")


async def test_a_call_and_its_repeat_reach_a_hidden_tab_with_their_time_and_channel(site, serve, page):
    await site.add()
    await page.add_init_script(HIDDEN)
    await page.goto(await serve())
    await expect(page).to_have_title("hilltop · radiobridge")
    alarms, call = site.bridge.alarms, page.locator(".call")

    alarms.device_event("dev", "emergency", {"unit_id": "300", "channel": 1})
    await expect(page).to_have_title(re.compile(r"^🚨 Emergency: unit 300 at \d\d:\d\d:\d\d · hilltop"))
    await expect(call).to_contain_text(re.compile(r"unit 300Newdev · Called at [\d:]+ · channel 1"))

    alarms.get("dev", "emergency:300").since -= 3 * 86400
    alarms.device_event("dev", "emergency", {"unit_id": "300", "channel": 7})
    await expect(page).to_have_title(re.compile(r"^🚨 Emergency: unit 300 \(2 times\) at \d\d:\d\d:\d\d · hilltop"))
    await expect(call).to_contain_text(re.compile(r"Called again.*Last called at [\d:]+ · channel 7 · 2 times since"))
    await expect(call.locator(".ago")).to_have_text(re.compile(r"^\d+ s ago"))

    await expect(page.locator("#alarms-hint")).to_contain_text("radiobridge ack")
    await expect(page.locator("main").get_by_role("button")).to_have_count(0)

    for unit in range(10):
        alarms.device_event("dev", "man_down", {"unit_id": str(unit)})
    await expect(call).to_have_count(11)
    await call.last.scroll_into_view_if_needed()
    alarms.device_event("dev", "emergency", {"unit_id": "412"})
    await expect(call.filter(has_text="unit 412")).to_be_in_viewport()


async def test_the_sound_is_remembered_and_lasts_until_it_is_silenced_or_acknowledged(site, serve, page):
    bench = await site.add()
    await page.add_init_script(LISTEN)
    await page.clock.install()
    url = await serve()
    await page.goto(url)

    async def hears(pitch):
        async def heard():
            return pitch in await page.evaluate("tunes.splice(0)")

        await until(heard)

    async def stays_quiet():
        await expect(button(page, "Silence")).to_be_hidden()
        await page.evaluate("tunes.length = 0")
        await page.clock.run_for(3500)
        assert await page.evaluate("tunes") == []

    await button(page, "Sound is off").click()
    await expect(button(page, "Sound is on")).to_be_visible()
    bench.simulator.announce("emergency", "300")
    await expect(button(page, "Silence")).to_be_visible()
    await hears(EMERGENCY)
    await page.clock.run_for(3000)
    await hears(EMERGENCY)
    await button(page, "Silence").click()
    await stays_quiet()
    bench.simulator.announce("emergency", "300")
    await hears(EMERGENCY)
    await bench.command("acknowledge", "emergency:300")
    await stays_quiet()

    # Whatever Playwright runs in a page counts as a tap, so the new tab reports on itself.
    other = await page.context.new_page()
    said = []
    other.on("console", lambda message: said.append(message.text))
    await other.add_init_script("setInterval(() => console.log(document.getElementById('warnings')?.innerText), 100)")
    await other.goto(url)
    await until(lambda: any("No sound yet: the browser wants a tap" in text for text in said))
    await other.locator("h1").click()
    await expect(button(other, "Sound is on")).to_be_visible()
    await expect(other.locator("#warnings")).to_be_empty()
    await other.close()

    await site.stop()
    await expect(page).to_have_title("(no contact) hilltop · radiobridge")
    await page.clock.run_for(10_500)
    await hears(LOST)


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_a_hundred_alarms_on_a_phone_are_filtered_and_lead_to_their_device(site, serve, make_hub, page):
    url = await serve(accounts())
    make_hub()
    alarms, store = site.bridge.alarms, site.bridge.store
    for number in range(100):
        fault = Alarm("", "fan", Severity.MAJOR, "Low fan speed", 1e9, Origin.MIRRORED, acknowledged=number != 42)
        alarms.mirror(f"site{number:03}.dev2", [fault])
    store.set_label("site042.bridge", Label("Mt Baldy", "The gate code is with the ranger"))
    store.set_label("site042.dev2", Label("Pager"))
    alarms.maintenance.mirror("site007.bridge", 600)
    await open_as(page, url)
    rows = page.locator(".alarm")
    await expect(rows).to_have_count(103)
    await expect(page.locator(".site", has_text="Maintenance")).to_contain_text("site007")
    assert await page.evaluate("document.body.scrollHeight") < 3500
    assert await fits(page)
    heights = await page.locator("button:visible, .tab:visible").evaluate_all("all => all.map(e => e.offsetHeight)")
    assert min(heights) >= 44

    await page.get_by_label("Which alarms").select_option("unacknowledged")
    await expect(rows).to_have_count(4)
    await page.get_by_label("Filter the alarms").fill("baldy fan")
    await expect(rows.locator(".where")).to_have_text(["Mt Baldy / Pager"])
    await expect(page.locator("#verdict strong")).to_contain_text("103 active alarms")
    await redrawn(page)
    await expect(page.get_by_label("Filter the alarms")).to_be_focused()

    await rows.get_by_role("link", name="Pager").click()
    await expect(page.locator("header")).to_contain_text(re.compile("hilltop / Mt Baldy.*The gate code", re.DOTALL))
    await expect(page.locator("#sensors [aria-current]")).to_have_text("Pager (site042.dev2)")
    await expect(page.locator("#sensors")).to_be_in_viewport()
    # Another site's emergency is still there, even this far down.
    await expect(page.locator("#call-bar")).to_contain_text("About emergency, site300, at")
    await expect(page.locator("#call-bar")).to_be_in_viewport()
    await page.locator("#call-bar").click()
    await expect(page.locator(".call", has_text="site300 / dev3")).to_be_in_viewport()


@pytest.mark.parametrize("screen", [PHONE], ids=["phone"])
async def test_titles_notes_and_aliases_stay_text_everywhere(site, serve, page):
    bench = await site.add(title=MARKUP, note=MARKUP + "W" * 100)
    await site.add(device_id="constructor")
    await open_as(page, await serve(accounts(), title=MARKUP, note="W" * 100 + MARKUP))
    bench.simulator.announce("emergency", "300", MARKUP)
    await until(lambda: bench.events("alarm_raised"))
    site.bridge.alarms.maintenance.set("dev", 600, "test")

    async def shows_as_text(*selectors):
        for selector in selectors:
            await expect(page.locator(selector).first).to_contain_text(MARKUP)
        await expect(page.locator("img, b")).to_have_count(0)
        assert await fits(page)

    await shows_as_text("h1", "#place-note", ".card h3", ".card .remark", ".call .who", ".alarm .where", "#maintenance")
    assert (await page.title()).count(MARKUP) == 2
    await button(page.locator("#calls"), "Acknowledge").click()
    await shows_as_text("dialog .subject")
    await page.keyboard.press("Escape")
    await page.get_by_role("link", name="RSSI").first.click()
    await shows_as_text("#chart-of", "#chart-alarms")
    await page.get_by_role("link", name="Open in the journal").click()
    await shows_as_text("#found")


async def test_a_shelved_call_is_never_all_well(site, serve, page):
    await site.add()
    await page.goto(await serve())
    await expect(page.locator("#verdict")).to_contain_text("All is well")
    site.bridge.alarms.shelve("dev", "emergency:300", 3600, "duty")
    site.bridge.alarms.device_event("dev", "emergency", {"unit_id": "300"})
    await expect(page.locator("#verdict")).to_contain_text("1 call for help shelved")
