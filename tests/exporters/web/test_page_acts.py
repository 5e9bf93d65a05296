"""Logging in and acting, in real Chromium."""

import asyncio
import re

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from playwright.async_api import expect

from tests.exporters.web.browsing import DESKTOP, PHONE, accounts, button, fill_login, fits, open_as, redrawn, value
from tests.support.beacon import CATALOGUE
from tests.support.waiting import until

WRITING = re.compile("Acknowledge|helve|aintenance|Change|Run")
pytestmark = pytest.mark.usefixtures("short_waits")


@pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])
async def test_an_operator_logs_in_acknowledges_sets_power_and_starts_maintenance(site, serve, page):
    ani = await site.add(device_id="ani")
    tx = await site.add("sti_rfi", "tx1", title="Pager", allow=["power_setpoint"], interval=1, timeout=20)
    url = await serve(accounts(), title="Mt Baldy")
    ani.simulator.announce("emergency", "300", "Truck 8")
    dialog = page.get_by_role("dialog")

    assert (await page.goto(f"{url}#device=ani")).status == 401
    await fill_login(page)
    await expect(page.locator("#session")).to_contain_text("duty")
    await expect(page).to_have_url(f"{url}#device=ani")

    await button(page.locator("#calls"), "Acknowledge").click()
    await expect(dialog).to_contain_text("Emergency: Truck 8 (unit 300)")
    assert await fits(page)
    await button(dialog, "Acknowledge").click()
    await expect(page.locator("#calls")).to_be_empty()
    assert [event["source"] for event in await until(lambda: ani.events("alarm_acknowledged"))] == [
        "http duty 127.0.0.1"
    ]

    card = page.locator('.card[data-device="tx1"]')
    await card.get_by_role("link", name="Controls").click()
    await button(page, "Change: Power setpoint").click()
    await dialog.get_by_label("New value, from 20 to 250 W").fill("100")
    await redrawn(page)
    await button(dialog, "Continue").click()
    await expect(dialog).to_contain_text("Set Power setpoint of Pager (tx1) from 250 W to 100 W?")
    assert not tx.simulator.writes
    await button(dialog, "Confirm").click()
    await expect(dialog).to_contain_text("Done: Power setpoint of Pager (tx1) is now 100 W.")
    assert list(tx.simulator.writes) == ["ATS45=100"]
    await button(dialog, "Close").click()
    await expect(value(page, "power_setpoint")).to_have_text("100 W")

    await button(card, "Maintenance").click()
    await dialog.get_by_label("4 hours").check()
    assert await fits(page)
    await button(dialog, "Start maintenance").click()
    await expect(page.locator("#maintenance")).to_contain_text(re.compile("Maintenance: Pager until .* [34] h"))
    await expect(page.locator("#verdict strong")).to_have_text("Under maintenance")
    await expect(card).to_contain_text("Maintenance until")
    assert list(site.bridge.alarms.maintenance.ends()) == ["tx1"]
    assert await fits(page)

    await button(page, "Log out").click()
    await expect(page.get_by_label("Password")).to_be_visible()


async def test_every_kind_of_control_is_confirmed_and_every_result_is_told(site, serve, page):
    bench = await site.add(allow=list(CATALOGUE.control), timeout=1)
    await open_as(page, await serve(accounts()))
    dialog = page.get_by_role("dialog")

    async def change(title, question, *, text=None, choice=None):
        await button(page, f"Change: {title}").click()
        await (dialog.get_by_label(choice).check() if choice else dialog.get_by_label("New value").fill(text))
        await button(dialog, "Continue").click()
        await expect(dialog).to_contain_text(f"Set {title} of dev {question}?")

    async def ends(result, yes="Confirm"):
        await button(dialog, yes).click()
        await expect(dialog.get_by_role("alert")).to_contain_text(result)
        await page.keyboard.press("Escape")

    await change("Level", "from 5 W to 9 W", text="9")
    await button(dialog, "Cancel").click()
    await change("Charge", "from 80 % to 12.5 %", text="12.5")
    await ends("is now 12.5 %")
    await change("Transmitting", "from Off to On", choice="On")
    await ends("is now On")
    await change("Greeting", "from hello to 1 2", text="1 2")
    await ends("Refused, and nothing was changed. Greeting takes text such as 'hello'.")
    bench.simulator.refusal = "the lamp is cold"
    await change("Pattern", "from Slow to Fast", choice="Fast")
    await ends("Failed: the device did not take it. The lamp is cold.")
    assert bench.simulator.writes == [("charge", "12.5"), ("transmitting", "True")]

    async def lose_the_answer(route):
        await route.fetch()
        await route.abort()

    bench.simulator.refusal = ""
    await page.route("**/api/command", lose_the_answer)
    await button(page, "Run: Reset").click()
    await ends("may or may not have been carried out. Check before you try again. The connection", "Run it")
    assert bench.simulator.writes[2:] == [("reset", "None")]


async def test_a_fault_is_acknowledged_shelved_and_covered_by_the_sites_maintenance(site, serve, page):
    bench = await site.add()
    bench.simulator.values["case_temperature"] = 95
    await open_as(page, await serve(accounts()))
    row, dialog = page.locator(".alarm"), page.get_by_role("dialog")
    await button(row, "Acknowledge").click()
    await expect(row).to_contain_text("acknowledged")
    await button(row, "Shelve").click()
    await button(dialog, "Shelve").click()
    await expect(row).to_contain_text("shelved until")
    assert [event["requested"] for event in bench.events("command")][:1] == ["overheated"]
    await button(row, "Unshelve").click()
    await until(lambda: not bench.alarms["overheated"].shelved_until)

    await button(page, "Site maintenance").click()
    await button(dialog, "Start maintenance").click()
    await expect(row).to_contain_text("in maintenance until")
    await expect(page.locator("#maintenance")).to_contain_text("hilltop, the whole site, until")
    await button(page, "End maintenance").click()
    await button(dialog, "End maintenance").click()
    await expect(page.locator("#verdict strong")).to_have_text("1 active alarm")
    assert not site.bridge.alarms.maintenance.ends()


async def test_no_call_is_acknowledged_that_the_person_has_not_seen(site, serve, page):
    bench = await site.add()
    await page.clock.install()
    await open_as(page, await serve(accounts()))
    calls, dialog = page.locator(".call"), page.get_by_role("dialog")
    bench.simulator.announce("emergency", "")
    aimed_at = button(calls, "Acknowledge")
    await expect(aimed_at).to_be_enabled()
    await aimed_at.focus()
    box = await aimed_at.bounding_box()

    # Another call takes the place under the pointer. The page's clock is held, so the press comes at once.
    await page.clock.pause_at(await page.evaluate("Date.now()") / 1000 + 1)
    bench.simulator.announce("emergency", "412")

    async def has_come():
        await page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
        await page.wait_for_event("requestfinished", lambda request: "api/events" in request.url)
        return await calls.count() == 2

    await until(has_come)
    await page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    await expect(page.locator("#notices")).to_contain_text("The list had just moved, so nothing was done.")
    await expect(dialog).to_be_hidden()
    await page.clock.resume()

    await button(calls.last, "Acknowledge").focus()
    bench.simulator.announce("emergency", "")
    await expect(calls.first).to_contain_text("Called again")
    await expect(button(calls.first, "Acknowledge")).to_be_focused()
    await button(calls.first, "Acknowledge").click()

    bench.simulator.announce("emergency", "")
    await expect(page.locator("#dialog-call")).to_contain_text("Emergency (3 times)")
    await button(dialog, "Acknowledge").click()
    await expect(dialog).to_contain_text(re.compile("the unit has called again.*3 times since"))
    assert not bench.events("command")
    await button(dialog, "Acknowledge").click()
    await expect(calls).to_have_count(1)
    assert list(bench.alarms) == ["emergency:412"]


async def test_a_stranger_a_viewer_and_another_sites_page_cannot_write(site, serve, page):
    bench = await site.add(allow=["level"])
    url = await serve(accounts(anonymous="viewer"))
    bench.simulator.announce("emergency", "300")
    command = """async ([url, more]) => {
        const body = JSON.stringify({device: "dev", control: "acknowledge", value: "emergency:300"});
        const request = {method: "POST", body, credentials: "include", headers: {"Content-Type": "application/json"}};
        return fetch(`${url}api/command`, {...request, ...more}).then((answer) => answer.status, () => "blocked");
    }"""

    async def can_only_look(status):
        await expect(page.locator(".alarm code")).to_have_text("dev emergency:300")
        await expect(value(page, "level", "#sensors")).to_have_text("5 W")
        await expect(button(page, WRITING)).to_have_count(0)
        assert await page.evaluate(command, [url, {}]) == status

    await page.goto(url)
    await can_only_look(401)
    await page.get_by_role("link", name="Log in to acknowledge").click()
    await fill_login(page, "wall")
    await expect(page.locator("#session")).to_contain_text("wall (viewer)")
    await can_only_look(403)
    await button(page, "Log out").click()
    await expect(page.locator("#session")).to_have_text("Log in")
    await expect(page.locator("#warnings")).to_be_empty()

    async def blank(_):
        return web.Response(text="<p>Another program</p>", content_type="text/html")

    # Another port of the same host, to which the browser does lend the operator's cookie.
    await open_as(page, url)
    async with RawTestServer(blank) as server:
        other = await page.context.new_page()
        await other.goto(str(server.make_url("/")))
        assert await other.evaluate(command, [url, {}]) == "blocked"
        async with other.expect_response(f"{url}api/command") as sent:
            await other.evaluate(command, [url, {"mode": "no-cors"}])
        assert (await sent.value).status == 403
        await other.close()
    assert (list(bench.alarms), bench.events("command")) == (["emergency:300"], [])
    assert await page.evaluate(command, [url, {}]) == 200

    await page.context.clear_cookies()
    await expect(page.locator("#warnings")).to_contain_text("The login of duty has ended")
    await expect(button(page, WRITING)).to_have_count(0)


async def test_the_login_form_explains_itself_and_a_lost_login_is_never_live(site, serve, page):
    await site.add()
    url = await serve(accounts())
    await page.goto(url)
    problem = page.get_by_role("alert")

    held = asyncio.Queue()
    await page.route("**/api/login", lambda route: held.put_nowait(route))
    await fill_login(page, password="wrong")
    await expect(button(page, "Logging in")).to_be_disabled()
    await (await held.get()).abort()
    await expect(problem).to_have_text("No contact with the bridge. Try again.")
    await page.unroute_all()
    await button(page, "Log in").click()
    await expect(problem).to_have_text("The name or the password is wrong.")
    await fill_login(page)
    await expect(value(page, "rssi")).to_have_text("-87 dBm")

    # A link on another site brings no cookie, so it gets the form, which goes on by itself.
    other = await page.context.new_page()
    await other.goto(f"data:text/html,<a href='{url}%23view=journal'>The site</a>")
    async with other.expect_response(url) as first:
        await other.get_by_role("link").click()
    assert (await first.value).status == 401
    await expect(other.locator("#session")).to_contain_text("duty")
    await expect(other).to_have_url(f"{url}#view=journal")

    # If the page is refused all the same, the form stays, and does not go round in circles.
    form = await (await page.request.get(f"{url}login")).text()
    await other.route(re.compile(r"/(\?in)?$"), lambda route: route.fulfill(body=form, content_type="text/html"))
    await other.goto(url, wait_until="commit")
    await other.wait_for_url(f"{url}?in", wait_until="networkidle")
    await expect(other.get_by_label("Password")).to_be_visible()
    await other.close()

    await page.context.clear_cookies()
    await expect(page.locator("#verdict strong")).to_have_text("You are logged out")
    await expect(page).to_have_title("(logged out) hilltop · radiobridge")
    await expect(page.locator("#contact")).to_have_text("Not live")
    assert set(await page.locator("[data-point] .value").all_text_contents()) == {"—"}
    await button(page, "Log in again").click()
    await expect(page.get_by_label("Password")).to_be_visible()
