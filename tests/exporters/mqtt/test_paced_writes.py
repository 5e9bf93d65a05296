"""A long message is written slowly, so that other traffic can pass it on a narrow link."""

import math
import socket

from paho.mqtt.enums import CallbackAPIVersion

from bridge.budget import Budget
from exporters.mqtt.client.paho_client import PahoClient

LONG, SHORT = b"L" * 25_000, b"s" * 200


def written_at_once(payloads, allowance):
    """The bytes that leave a client with these in its queue, and a budget that does not fill again."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        client = PahoClient(CallbackAPIVersion.VERSION2)
        client._sock, client.write_budget, client.write_at = ours, Budget(0.001, allowance), math.inf
        for payload in payloads:
            client.publish("t", payload)
        client.write_at = 0
        client.loop_write()
        return theirs.recv(100_000)


def test_backlog_behind_a_long_message_is_not_kept_to_its_pace():
    assert written_at_once([LONG] + [SHORT] * 20, 25_100).count(SHORT) == 20


def test_pace_lasts_until_the_last_long_message_is_written():
    written = written_at_once([SHORT, LONG, SHORT, LONG], 30_000)
    assert (written.count(SHORT), written.count(LONG)) == (2, 1)
