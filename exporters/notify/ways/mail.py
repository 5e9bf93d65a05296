"""One mail to one address, on a connection of its own."""

import asyncio
import contextlib
import hashlib
import secrets
import socket
import ssl
from collections.abc import AsyncIterator
from email.message import EmailMessage
from email.policy import SMTP as POLICY
from email.utils import formataddr, formatdate

import aiosmtplib

from bridge.config.addresses import is_loopback
from exporters.notify.settings import EmailSettings
from exporters.notify.ways.blocking import Trust, look_up
from exporters.notify.ways.failure import Undelivered, Unwanted, network_trouble
from exporters.notify.wording.letter import Letter
from exporters.notify.wording.story import one_line

CONNECT_SECONDS = 3  # for each of a server's addresses but the last
STEPS = 8  # a whole mail may take as long as this many answers
DATA_STEPS = 4  # and the last answer as long as this many: a server that checks the mail has it already
_NEEDS_LOGIN = (530, 534, 535, 538)


class Mail:
    limit = 500_000

    def __init__(self, settings: EmailSettings, address: str, timeout: float) -> None:
        self._settings, self._address, self._timeout = settings, address, timeout
        self._server = settings.url.endpoint
        self._trust = Trust(settings.tls)
        self._may_be_plain = is_loopback(self._server.host) and not settings.tls.model_fields_set
        # A stock Postfix offers a certificate that it signed itself. With no login, the mail never leaves the machine.
        self._trusts_any = self._may_be_plain and not settings.password and settings.url.scheme == "smtp"

    async def prepare(self) -> None:
        if not self._trusts_any:
            self._trust.refresh()

    async def send(self, letter: Letter) -> None:
        message = self._message(letter)
        async with self._session() as smtp:
            await smtp.mail(self._settings.from_.address)
            await smtp.rcpt(self._address)
            await smtp.data(message, timeout=DATA_STEPS * self._timeout)

    async def try_out(self) -> str:
        async with self._session() as smtp:
            secured = "with TLS" if smtp.get_transport_info("sslcontext") else "without TLS"
        return f"connected to {self._server} {secured}" + (", and logged in" if self._settings.password else "")

    async def close(self) -> None:
        """It keeps no connection."""

    @contextlib.asynccontextmanager
    async def _session(self) -> AsyncIterator[aiosmtplib.SMTP]:
        try:
            with contextlib.ExitStack() as stack:
                async with asyncio.timeout(STEPS * self._timeout):
                    smtp = await self._open(stack)
                    yield smtp
                with contextlib.suppress(aiosmtplib.SMTPException, OSError):  # it has the mail already
                    await smtp.quit(timeout=1)
        except aiosmtplib.SMTPResponseException as error:
            raise self._refusal(error) from None
        except (aiosmtplib.SMTPException, OSError) as error:
            await self.prepare()
            raise Undelivered(f"{self._server}: {network_trouble(error)}") from None

    async def _open(self, stack: contextlib.ExitStack) -> aiosmtplib.SMTP:
        settings, at_once = self._settings, self._settings.url.scheme == "smtps"
        context = _trusting_any() if self._trusts_any else await self._trust.context()
        async with asyncio.timeout(self._timeout):
            connection = await self._connect()
        smtp = aiosmtplib.SMTP(
            hostname=self._server.host,
            sock=connection,
            local_hostname=_own_name(connection),
            timeout=self._timeout,
            use_tls=at_once,
            start_tls=False,
            tls_context=context,
        )
        stack.callback(smtp.close)
        await smtp.connect()
        await smtp.ehlo()
        if not at_once and smtp.supports_extension("starttls"):
            await smtp.starttls()
            await smtp.ehlo()
        elif not at_once and not self._may_be_plain:
            raise Undelivered(f"{self._server} does not offer STARTTLS, so nothing was sent; try smtps:// or port 587")
        if settings.username and settings.password:
            if not smtp.supported_auth_methods:
                raise Undelivered(f"{self._server} offers no login by password", lasting=True)
            await smtp.login(settings.username, settings.password.get_secret_value())
        return smtp

    async def _connect(self) -> socket.socket:
        *others, last = await look_up(*self._server)
        for family, *_, address in others:
            with contextlib.suppress(OSError):
                async with asyncio.timeout(CONNECT_SECONDS):
                    return await _connected(family, address)
        return await _connected(last[0], last[-1])

    def _refusal(self, error: aiosmtplib.SMTPResponseException) -> Undelivered:
        if isinstance(error, aiosmtplib.SMTPAuthenticationError):  # the server's words may echo the password
            problem = f"{self._server} refused the login ({error.code}); check username and password"
            return Undelivered(problem, lasting=True)
        words = one_line(error.message)
        if self._settings.password:
            words = words.replace(self._settings.password.get_secret_value(), "...")
        problem = f"{self._server} refused mail to {self._address}: {error.code} {words[:120]}"
        of_this_mail = isinstance(error, aiosmtplib.SMTPRecipientRefused | aiosmtplib.SMTPDataError)
        if error.code >= 500 and of_this_mail and error.code not in _NEEDS_LOGIN:
            return Unwanted(problem, for_its_content=isinstance(error, aiosmtplib.SMTPDataError))
        return Undelivered(problem, lasting=error.code >= 500)

    def _message(self, letter: Letter) -> bytes:
        sender = self._settings.from_
        message = EmailMessage(POLICY.clone(cte_type="7bit", max_line_length=200))
        message["From"] = formataddr(sender)
        message["To"] = ", ".join(map(formataddr, self._settings.to))
        message["Subject"] = letter.subject.replace("=?", "= ?")  # or an alias could pass for an encoded word
        message["Date"] = formatdate(localtime=True)
        message["Message-ID"] = f"<{self._identity(letter)}@{sender.address.partition('@')[2]}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content(letter.body)
        return message.as_bytes()

    def _identity(self, letter: Letter) -> str:
        """The same for each try, so that a mailbox can drop a second copy."""
        told = [(p.event.epoch, p.event.seq, p.reminder) for story in letter.stories for p in story.run]
        return hashlib.sha256(repr((self._address, told)).encode()).hexdigest()[:32] if told else secrets.token_hex(16)


async def _connected(family: socket.AddressFamily, address: tuple[str, int]) -> socket.socket:
    connection = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        connection.setblocking(False)
        await asyncio.get_running_loop().sock_connect(connection, address)
    except BaseException:
        connection.close()
        raise
    return connection


def _own_name(connection: socket.socket) -> str:
    """For EHLO. To find the machine's full name would take a lookup, and an address serves as well."""
    host = connection.getsockname()[0].partition("%")[0]
    return f"[IPv6:{host}]" if ":" in host else f"[{host}]"


def _trusting_any() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
