"""The emergency's baseline, `relay DEVICE_PORT BROKER_PORT FILE`: read a line, commit it, publish it."""

import json
import socket
import sqlite3
import sys

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion


def relay(device_port: int, broker_port: int, path: str) -> None:
    journal = sqlite3.connect(path, isolation_level=None)
    journal.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE events (line)")
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_socket_open = lambda _client, _data, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.connect("127.0.0.1", broker_port)
    client.loop_start()
    device = socket.create_connection(("127.0.0.1", device_port))
    print("serving", flush=True)
    while line := device.recv(4096).decode():
        journal.execute("INSERT INTO events VALUES (?)", (line,))
        event = {"event_type": "emergency", "unit_id": line.split()[0].lstrip("0")}
        client.publish("radiobridge/relay/probe/event", json.dumps(event), qos=1)


if __name__ == "__main__":
    relay(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
