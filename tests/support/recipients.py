"""A real mail server and a real web server on loopback, in the test's own loop. Both can be stopped and started."""

import asyncio
import email
import email.policy
import json
import ssl

from aiohttp import web
from aiosmtpd.smtp import SMTP, AuthResult

from tests.support.peers import program
from tests.support.programs import free_port, run

USER, PASSWORD = "bridge", "swordfish-42"


async def self_signed(folder, name="server"):
    """A server's context for 127.0.0.1 and mail.example. Its certificate, `<name>.pem`, is its own authority."""
    status, output = await run(
        *(program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
        *("-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1,DNS:mail.example"),
        *("-addext", "keyUsage=digitalSignature,keyCertSign", "-keyout", f"{name}.key", "-out", f"{name}.pem"),
        cwd=folder,
    )
    assert status == 0, output
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
    return context


class MailServer:
    """aiosmtpd. With `tls` it offers STARTTLS, or with `at_once` speaks TLS from the start."""

    def __init__(self, tls=None, *, at_once=False, login=False):
        self.port = free_port()
        self.url = f"{'smtps' if at_once else 'smtp'}://127.0.0.1:{self.port}"
        self.mails = []  # those that it took, each with `to` and `secured`
        self.offered = []  # those that it was given, taken or not
        self.logins = []
        self.refused_addresses = {}  # each with the answer
        self.answer = lambda mail: "250 OK"  # None for no answer
        self._tls, self._at_once, self._login = tls, at_once, login
        self._server, self._sessions = None, []

    async def __aenter__(self):
        loop = asyncio.get_running_loop()
        tls = self._tls if self._at_once else None
        self._server = await loop.create_server(self._session, "127.0.0.1", self.port, ssl=tls)
        return self

    async def __aexit__(self, *_):
        if self._server:
            self._server.close()
        for session in self._sessions:
            if session.transport:
                session.transport.abort()

    start, stop = __aenter__, __aexit__

    def settings(self, **more):
        login = {"username": USER, "password": PASSWORD} if self._login else {}
        return {"url": self.url, "from": "bridge@example.org", "to": ["noc@example.org"], **login, **more}

    @property
    def subjects(self):
        return [mail["Subject"] for mail in self.mails]

    def _session(self):
        self._sessions.append(
            SMTP(
                self,
                hostname="mail.example",
                tls_context=None if self._at_once else self._tls,
                authenticator=self._authenticate,
                auth_required=self._login and bool(self._tls) and not self._at_once,
                auth_require_tls=bool(self._tls) and not self._at_once,
            )
        )
        return self._sessions[-1]

    def _authenticate(self, _server, _session, _envelope, _mechanism, given):
        self.logins.append((given.login.decode(), given.password.decode()))
        return AuthResult(success=self.logins[-1] == (USER, PASSWORD), handled=False)

    async def handle_exception(self, _error):
        """A client that distrusts the certificate hangs up, which is no fault to log."""
        return "421 Goodbye"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.refused_addresses:
            return self.refused_addresses[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail.to, mail.secured = envelope.rcpt_tos, bool(server.transport.get_extra_info("ssl_object"))
        self.offered.append(mail)
        answer = self.answer(mail) or await asyncio.Future()
        if answer.startswith("250"):
            self.mails.append(mail)
        return answer


class HookServer:
    def __init__(self, tls=None):
        self.port = free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}/hook"
        self.posts = []  # the JSON of those that it took
        self.offered = []  # of all
        self.requests = []
        self.answer = lambda payload: 200  # a status, a status with headers, or None for no answer
        self._tls, self._runner = tls, None

    async def __aenter__(self):
        self._runner = web.ServerRunner(web.Server(self._handle, handler_cancellation=True), shutdown_timeout=0.01)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, ssl_context=self._tls).start()
        return self

    async def __aexit__(self, *_):
        runner, self._runner = self._runner, None
        if runner:
            await runner.cleanup()

    start, stop = __aenter__, __aexit__

    def heard(self):
        return [(post["event_type"].removeprefix("alarm_"), post.get("alarm_id")) for post in self.posts]

    async def _handle(self, request):
        self.requests.append(request)
        self.offered.append(payload := json.loads(await request.read() or "{}"))
        answer = self.answer(payload) or await asyncio.Future()
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if status < 300:
            self.posts.append(payload)
        return web.Response(status=status, headers=headers)
