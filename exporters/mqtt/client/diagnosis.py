"""Why a connection to the broker failed, in words that say what to try."""

import ssl

from paho.mqtt.client import WebsocketConnectionError

from bridge.config.secrecy import without_secret
from bridge.errors import cause
from exporters.mqtt.client.session import Ended, Session
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.urls import ENCRYPTED

# Reason codes, from section 2.4 of MQTT 5. paho maps those of 3.1.1 onto them.
UNSUPPORTED_VERSION, BAD_CLIENT_ID, BAD_PASSWORD, NOT_AUTHORIZED, TAKEN_OVER = 0x84, 0x85, 0x86, 0x87, 0x8E


def name_clash(client_id: str, *, certain: bool) -> str:
    clash = f"another client uses the client id {client_id}: two bridges with one name? Give each its own name"
    if certain:
        return clash
    return f"the broker keeps closing new connections; unless its log shows a refused topic or size, {clash}"


def diagnose(ended: Ended, session: Session, settings: MqttSettings) -> str:
    if session.accepted:
        return f"lost {settings.url}: {_lost(ended)}"
    return f"cannot connect to {settings.url}: {_not_accepted(ended, settings)}"


def _lost(ended: Ended) -> str:
    if ended.code is not None:
        return f"the broker ended the connection ({str(ended.code).lower()})"
    if isinstance(ended.error, TimeoutError):
        return "the broker stopped answering"
    return cause(ended.error) if ended.error else "the broker closed the connection"


def _not_accepted(ended: Ended, settings: MqttSettings) -> str:
    code, error = ended.code, ended.error
    if code in (BAD_PASSWORD, NOT_AUTHORIZED):
        if settings.username:
            user = without_secret(settings.username)
            return f"the broker refused the user {user}: wrong username or password, or not authorized"
        return "not authorized: the broker wants a username and password"
    if code == BAD_CLIENT_ID:
        return "the broker refused the client id; set client_id"
    if code is not None:
        return f"the broker refused the connection ({str(code).lower()})"
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"the broker's certificate is not trusted ({error.verify_message.rstrip('.')}); "
            "check tls.ca, the host name in the URL and this machine's clock"
        )
    own = "tls.certificate" if settings.tls.certificate else "whether it wants a client certificate (tls.certificate)"
    if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
        reason = str(error.reason or "error").lower().replace("_", " ")
        if "no application protocol" in str(error):
            return "the broker speaks none of the protocols in tls.alpn"
        if "alert" in reason:
            return f"the broker refused the TLS connection ({reason}); check {own}"
        return f"TLS failed ({reason}); check that this port speaks TLS"
    scheme = settings.url.scheme
    if isinstance(error, WebsocketConnectionError):
        advice = own if scheme in ENCRYPTED else "if it needs wss://"
        return f"the server did not open a WebSocket; check the port, the path (often /mqtt or /ws), and {advice}"
    if hung_up(ended):
        advice = f"that this port speaks TLS, and {own}" if scheme in ENCRYPTED else f"if it needs {scheme}s://"
        if settings.url.endpoint.port == 443 and scheme == "mqtts" and not settings.tls.alpn:
            advice += ", or tls.alpn or wss://"
        return f"the broker closed the connection without an answer; check {advice}"
    return "no answer in time" if error is None or isinstance(error, TimeoutError) else cause(error)


def hung_up(ended: Ended) -> bool:
    """The other side closed, and gave no reason."""
    return ended.code is None and isinstance(ended.error, ConnectionResetError | ssl.SSLEOFError | None)
