"""Runs a sender for each recipient."""

import asyncio
from collections.abc import Iterator, Mapping
from functools import partial

from bridge.config.checked import Config
from bridge.exporter import Exporter, ExporterHost, Trial
from bridge.journal.database import ADDRESSES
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
        self._acknowledged = {device_id: self._acknowledged_of(device_id) for device_id in bridge.alarms.devices()}

    @classmethod
    def trials(cls, config: Config, *, notify: bool) -> Mapping[str, Trial]:
        addressees = _addressees(config.sections[cls.section], {})
        return {addressee.name: partial(try_out, config, addressee, notify=notify) for addressee in addressees}

    async def start(self) -> None:
        for addressee in list(_addressees(self.settings, self.bridge.journal.notes(ADDRESSES))):
            sender = (PostSender if addressee.recipient.webhook else LetterSender)(self.bridge, addressee)
            self._senders[sender] = asyncio.create_task(sender.run())

    def alarms_changed(self, device_id: str) -> None:
        """On a hub, an alarm that was acknowledged while its site was away is open again when the site says so."""
        if "." not in device_id:
            return
        alarms, before = self.bridge.alarms, self._acknowledged.pop(device_id, ())
        if acknowledged := self._acknowledged_of(device_id):
            self._acknowledged[device_id] = acknowledged
        if any(alarms.get(device_id, alarm_id) for alarm_id in before if alarm_id not in acknowledged):
            for sender in self._senders:
                sender.look_again()

    def _acknowledged_of(self, device_id: str) -> set[str]:
        return {alarm.id for alarm in self.bridge.alarms.of(device_id) if alarm.acknowledged}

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


def _addressees(settings: NotifySettings, known: Mapping[str, str]) -> Iterator[Addressee]:
    """A destination's name keys its backlog, so no password or URL is a part of it, and an address keeps the name that
    it has had. `known` has the fingerprint of each. The recipient's plain name goes to the first address that has none.
    """
    for name, recipient in settings.recipients.items():
        addresses = dict.fromkeys(to.address for to in recipient.email.to) if recipient.email else [""]
        plain = f"notify {name}"
        everyone = [Addressee(f"{plain} {address}", name, recipient, address) for address in addresses]
        owners = [each for each in everyone if known.get(plain) == each.fingerprint]
        owner = next(iter(owners or [each for each in everyone if not known.get(each.name)]), None)
        yield from (each._replace(name=plain) if each is owner else each for each in everyone)
