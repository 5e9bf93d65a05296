"""One message to a phone or chat service, through apprise."""

import asyncio
import re
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType
from pydantic import SecretStr

from exporters.notify.ways.blocking import in_thread
from exporters.notify.ways.failure import Undelivered
from exporters.notify.wording.letter import Letter

MAX_BYTES = 3500  # several services that claim more turn a longer text into an attachment
STEPS = 3  # a whole message may take as long as this many answers


class Service:
    limit = MAX_BYTES

    def __init__(self, url: SecretStr, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._name = ""

    async def prepare(self) -> None:
        service = await in_thread(self._service)
        self._name, self.limit = str(service.service_name), min(service.body_maxlen, MAX_BYTES)

    async def send(self, letter: Letter) -> None:
        try:
            async with asyncio.timeout(STEPS * self._timeout):
                await in_thread(self._notify, letter)
        except TimeoutError:
            raise Undelivered(f"{self._name}: no answer in time") from None

    async def try_out(self) -> str:
        return f"the URL is one for {self._name}; only --notify can try it"

    async def close(self) -> None:
        """It keeps no connection."""

    def _service(self) -> Any:
        """A new one for each message, as they are not made to be shared by threads."""
        # With a timeout of its own, apprise would work in a pool of threads that holds up an exit.
        asset = AppriseAsset(app_id="radiobridge", async_mode=False, service_timeout=0, interpret_emojis=False)
        service: Any = Apprise.instantiate(self._url.get_secret_value(), asset=asset)
        # Its own 4 s would take a slow link for a failure, and send again what has arrived.
        service.socket_connect_timeout = service.socket_read_timeout = self._timeout
        return service

    def _notify(self, letter: Letter) -> None:
        result = Apprise(self._service()).notify(letter.body, letter.subject, _kind(letter), NotifyFormat.TEXT)
        with result:
            if not result:
                # It does not say whether another try can help, and its own words may quote the URL.
                said = " ".join(entry.message for entry in result.logs())
                status = re.search(r"error=([1-5][0-9][0-9])\b", said)
                why = f"HTTP {status[1]}" if status else "no connection or no answer" * ("onnection" in said)
                passing = status[1].startswith("5") if status else bool(why)
                raise Undelivered(
                    f"{self._name} did not take the message ({why or 'no reason given'})", lasting=not passing
                )


def _kind(letter: Letter) -> Any:
    """Services choose a colour, an icon or a priority by it."""
    if not letter.stories:
        return NotifyType.INFO
    first = letter.stories[0]
    if not first.active:
        return NotifyType.SUCCESS
    return NotifyType.FAILURE if first.last.critical else NotifyType.WARNING
