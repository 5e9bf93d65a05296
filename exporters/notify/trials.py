"""`check --connect` and `--notify` for one addressee."""

import secrets
import time
from contextlib import AsyncExitStack

from bridge.config.checked import Config
from bridge.journal.event import Event
from exporters.notify.senders.sender import Addressee
from exporters.notify.ways.loading import open_for_letters, open_webhook
from exporters.notify.wording.letter import trial_letter


async def try_out(config: Config, addressee: Addressee, *, notify: bool) -> str:
    async with AsyncExitStack() as stack:
        if addressee.recipient.webhook:
            webhook = await open_webhook(addressee.recipient)
            stack.push_async_callback(webhook.close)
            if not notify:
                return await webhook.try_out()
            fields = {"text": "This is a test from radiobridge, and not an alarm", "site": config.name}
            await webhook.post(Event(secrets.token_hex(8), 0, time.time(), "bridge", "test", fields).payload())
        else:
            way = await open_for_letters(addressee.recipient, addressee.address)
            stack.push_async_callback(way.close)
            if not notify:
                return await way.try_out()
            await way.send(trial_letter(config.core.title or config.name, addressee.recipient_name))
    return "a test was sent" + (f" to {addressee.address}" if addressee.address else "")
