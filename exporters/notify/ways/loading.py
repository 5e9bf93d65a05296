"""Gives a recipient's way. Each library takes megabytes, so it is imported only for a recipient that uses it."""

from importlib import import_module
from typing import TYPE_CHECKING

from exporters.notify.settings import Recipient
from exporters.notify.ways.blocking import in_thread

if TYPE_CHECKING:
    from exporters.notify.ways.mail import Mail
    from exporters.notify.ways.service import Service
    from exporters.notify.ways.webhook import Webhook


async def open_webhook(recipient: Recipient) -> "Webhook":
    assert recipient.webhook
    module = await in_thread(import_module, "exporters.notify.ways.webhook")
    way: Webhook = module.Webhook(recipient.webhook, recipient.timeout)
    await way.prepare()
    return way


async def open_for_letters(recipient: Recipient, address: str) -> "Mail | Service":
    if recipient.email:
        module = await in_thread(import_module, "exporters.notify.ways.mail")
        way: Mail | Service = module.Mail(recipient.email, address, recipient.timeout)
    else:
        module = await in_thread(import_module, "exporters.notify.ways.service")
        service: Service = module.Service(recipient.apprise, recipient.timeout)
        way = service
    await way.prepare()
    return way
