"""`make screenshot`: the README's picture, taken of the demo as its operator sees it."""

import asyncio

from playwright.async_api import async_playwright

from bridge.cli.demo import PASSWORD, USER
from tests.support.peers import chromium
from tests.support.programs import RADIOBRIDGE, ROOT
from tests.system.test_demo import Demo


async def main():
    async with Demo(RADIOBRIDGE, "demo") as demo, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium())
        page = await browser.new_page(viewport={"width": 1400, "height": 1100})
        await page.request.post(f"http://{demo.http}/api/login", data={"name": USER, "password": PASSWORD})
        await page.goto(f"http://{demo.http}/")
        for words in ("emergency:300", "Paging has stopped"):
            await page.get_by_text(words).filter(visible=True).first.wait_for(timeout=120_000)
        await asyncio.sleep(1)  # a button that has just moved is pale
        await page.screenshot(path=ROOT / "docs/status-page.png")
        await demo.stop()


if __name__ == "__main__":
    asyncio.run(main())
