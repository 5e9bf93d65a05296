"""The emergency's baseline, `relay DEVICE_PORT PORT FILE [webhook]`: read a line, commit it, publish or post it."""

import json
import socket
import sqlite3
import sys
from collections.abc import Callable
from http.client import HTTPConnection

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


def to_broker(port: int) -> Callable[[str], object]:
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_socket_open = lambda _client, _data, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.connect("127.0.0.1", port)
    client.loop_start()
    return lambda payload: client.publish("radiobridge/relay/probe/event", payload, qos=1)


def to_webhook(port: int) -> Callable[[str], object]:
    connection = HTTPConnection("127.0.0.1", port)

    def post(payload: str) -> None:
        connection.request("POST", "/", payload.encode(), {"Content-Type": "application/json"})
        connection.getresponse().read()

    return post


def relay(device_port: int, send: Callable[[str], object], path: str) -> None:
    journal = sqlite3.connect(path, isolation_level=None)
    journal.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE events (line)")
    device = socket.create_connection(("127.0.0.1", device_port))
    print("serving", flush=True)
    while line := device.recv(4096).decode():
        journal.execute("INSERT INTO events VALUES (?)", (line,))
        event = {"event_type": "emergency", "unit_id": line.split()[0].lstrip("0")}
        send(json.dumps(event))


if __name__ == "__main__":
    way = to_webhook if sys.argv[4:] == ["webhook"] else to_broker
    relay(int(sys.argv[1]), way(int(sys.argv[2])), sys.argv[3])
