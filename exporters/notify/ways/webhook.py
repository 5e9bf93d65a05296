"""One POST of JSON."""

import asyncio
import contextlib
import json
import socket
import time
from collections.abc import Iterator, Mapping
from email.utils import parsedate_to_datetime

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from bridge.model import Value
from exporters.notify.settings import WebhookSettings
from exporters.notify.ways.blocking import Trust, look_up
from exporters.notify.ways.failure import Undelivered, Unwanted, network_trouble

LONGEST_RETRY_AFTER = 600
_BUSY = (408, 409, 423, 425, 429)
_ADVICE = {
    **dict.fromkeys(range(300, 400), "redirects are not followed, so give the final URL"),
    **dict.fromkeys((401, 403, 407), "check the headers and the URL"),
    **dict.fromkeys((404, 405), "check the URL"),
}


class _Resolver(AbstractResolver):
    """aiohttp's own looks names up in threads that hold up an exit."""

    async def resolve(self, host: str, port: int = 0, family: int = 0) -> list[ResolveResult]:
        return [
            ResolveResult(hostname=host, host=at[0], port=at[1], family=kind, proto=proto, flags=socket.AI_NUMERICHOST)
            for kind, _, proto, _, at in await look_up(host, port)
        ]

    async def close(self) -> None:
        """It holds nothing."""


class Webhook:
    def __init__(self, settings: WebhookSettings, timeout: float) -> None:
        self._server, self._timeout = settings.endpoint, timeout
        url = settings.url.get_secret_value()
        self._url = URL(url, encoded=url.isascii())  # a signed URL must go out as it was written
        self._headers = {name.title(): value.get_secret_value() for name, value in settings.headers.items()}
        self._trust = Trust(settings.tls) if settings.secure else None
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, resolver=_Resolver()),
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"User-Agent": "radiobridge", "Content-Type": "application/json"} | self._headers,
            timeout=aiohttp.ClientTimeout(total=None),
        )

    async def prepare(self) -> None:
        if self._trust:
            self._trust.refresh()

    async def post(self, payload: Mapping[str, Value]) -> None:
        with self._in_our_words():
            async with asyncio.timeout(self._timeout):
                context = await self._trust.context() if self._trust else True
                body = json.dumps(payload).encode()
                async with self._session.post(self._url, data=body, allow_redirects=False, ssl=context) as response:
                    status, retry_after = response.status, response.headers.get("Retry-After", "")
        problem = f"{self._server} answered HTTP {status}"
        if status >= 500 or status in _BUSY:
            raise Undelivered(problem, wait=_seconds(retry_after))
        if status in _ADVICE:
            raise Undelivered(f"{problem}; {_ADVICE[status]}", lasting=True)
        if not 200 <= status < 300:
            raise Unwanted(problem)

    async def try_out(self) -> str:
        """It makes no request, as any could set something off."""
        with self._in_our_words():
            async with asyncio.timeout(self._timeout):
                context = await self._trust.context() if self._trust else None
                (await asyncio.open_connection(*self._server, ssl=context))[1].close()
        return f"connected to {self._server} {'with' if context else 'without'} TLS"

    async def close(self) -> None:
        await self._session.close()

    @contextlib.contextmanager
    def _in_our_words(self) -> Iterator[None]:
        try:
            yield
        except (aiohttp.ClientError, OSError) as error:
            if self._trust:
                self._trust.refresh()
            raise Undelivered(f"{self._server}: {network_trouble(error)}") from None


def _seconds(retry_after: str) -> float:
    try:
        seconds = (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0
    return min(max(0, seconds), LONGEST_RETRY_AFTER)
