"""Runs a sender for each recipient."""

import asyncio
from collections.abc import Iterator, Mapping
from functools import partial

from bridge.config.checked import Config
from bridge.exporter import Exporter, ExporterHost, Trial
from exporters.notify.senders.letters import LetterSender
from exporters.notify.senders.posts import PostSender
from exporters.notify.senders.sender import Addressee, Sender
from exporters.notify.settings import NotifySettings
from exporters.notify.trials import try_out

GOODBYE_SECONDS = 2


class NotifyExporter(Exporter[NotifySettings]):
    section = "notify"
    settings_model = NotifySettings

    def __init__(self, bridge: ExporterHost, settings: NotifySettings) -> None:
        super().__init__(bridge, settings)
        self._senders: dict[Sender, asyncio.Task[None]] = {}

    @classmethod
    def trials(cls, config: Config, *, notify: bool) -> Mapping[str, Trial]:
        addressees = _addressees(config.sections[cls.section])
        return {addressee.name: partial(try_out, config, addressee, notify=notify) for addressee in addressees}

    async def start(self) -> None:
        for addressee in _addressees(self.settings):
            sender = (PostSender if addressee.recipient.webhook else LetterSender)(self.bridge, addressee)
            self._senders[sender] = asyncio.create_task(sender.run())

    async def stop(self) -> None:
        """A message that is cut off is sent again at the next start, so one that is on its way gets a moment."""
        for _ in range(GOODBYE_SECONDS * 100):
            await asyncio.sleep(0.01)
            if not any(sender.busy for sender in self._senders):
                break
        for task in self._senders.values():
            task.cancel()
        await asyncio.gather(*self._senders.values(), return_exceptions=True)
        for sender in self._senders:
            self.bridge.journal.release(sender.destination)


def _addressees(settings: NotifySettings) -> Iterator[Addressee]:
    """A destination's name keys its backlog, so no password or URL is a part of it."""
    for name, recipient in settings.recipients.items():
        first, *others = dict.fromkeys(to.address for to in recipient.email.to) if recipient.email else [""]
        yield Addressee(f"notify {name}", name, recipient, first)
        for address in others:
            yield Addressee(f"notify {name} {address}", name, recipient, address)
