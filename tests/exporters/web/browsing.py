"""What the tests in Chromium share."""

from functools import cache
from urllib.parse import urlsplit

from playwright.async_api import expect

from bridge.access.passwords import hash_password
from tests.support.waiting import PATIENCE

ARGUMENTS = [
    *("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"),
    "--autoplay-policy=document-user-activation-required",  # as on a desktop
]
DESKTOP = {"viewport": {"width": 1400, "height": 900}, "locale": "en-GB", "timezone_id": "America/Denver"}
PHONE = DESKTOP | {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
MARKUP = '<img src=x onerror="document.title=1"><b>&amp;'
PASSWORD = "correct horse"
expect.set_options(timeout=PATIENCE * 1000)


@cache
def _hash():
    return hash_password(PASSWORD)


def accounts(**more):
    """An `http` section with the operator `duty` and the viewer `wall`."""
    roles = {"duty": "operator", "wall": "viewer"}
    return {"users": [{"name": name, "password_hash": _hash(), "role": role} for name, role in roles.items()], **more}


def is_problem(message):
    """Chromium also logs each refusal and each lost request, which tests bring about on purpose."""
    path = urlsplit(message.location["url"]).path
    on_purpose = message.text.startswith("Failed to load resource") and (path == "/" or path.startswith("/api/"))
    return "Security Policy" in message.text or (message.type == "error" and not on_purpose)


def value(page, point, within="#devices"):
    return page.locator(f'{within} [data-point="{point}"] .value')


def button(within, name):
    return within.get_by_role("button", name=name)


async def fill_login(page, name="duty", password=PASSWORD):
    await page.get_by_label("Name").fill(name)
    await page.get_by_label("Password").fill(password)
    await button(page, "Log in").click()


async def open_as(page, url, name="duty"):
    """Logs in without the form."""
    assert (await page.request.post(f"{url}api/login", data={"name": name, "password": PASSWORD})).ok
    await page.goto(url)
    await expect(page.locator("#session")).to_contain_text(name)


async def fits(page):
    """Whether nothing scrolls sideways."""
    boxes = "[...document.querySelectorAll('html, .panel, .calls ul, dialog')]"
    widest = await page.evaluate("document.documentElement.scrollWidth")
    return widest <= page.viewport_size["width"] and await page.evaluate(
        f"{boxes}.every(box => box.scrollWidth <= box.clientWidth)"
    )


async def redrawn(page):
    """Waits until the page has drawn another answer."""
    await expect(page.locator("#contact")).not_to_have_text(await page.locator("#contact").inner_text())
