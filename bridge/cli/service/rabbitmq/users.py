#!/usr/bin/env python3
"""Turns lines of `ROLE NAME PASSWORD` into RabbitMQ's users, each held to the topics of its role:

    ./users.py <users.txt | rabbitmqctl import_definitions

Run it on any one node. It adds or changes the users that are listed, and leaves the others alone.
A site or a hub logs in with its own `name`.
"""

import base64
import hashlib
import json
import secrets
import sys

# RabbitMQ matches a topic with a dot for each slash, and puts the user's name in place of {username}.
LEVEL = r"[^.]+"
EVERYTHING = r"radiobridge\..+"
OWN = r"radiobridge\.{username}\..+"
COMMANDS = rf"radiobridge\.{LEVEL}\.{LEVEL}\.set\.{LEVEL}"
HUBS_ALARMS = rf"radiobridge\.{LEVEL}\.{LEVEL}\.{LEVEL}\.set\.{LEVEL}"  # as in noc/north.bridge/set/acknowledge
REPLAY = rf"radiobridge\.{LEVEL}\.bridge\.replay"
DISCOVERY = rf"homeassistant\.{LEVEL}\.{{username}}\.{LEVEL}\.config"
DISCOVERY_WANTED = r"homeassistant\.status"

ROLES = {
    "site": {"read": [OWN, DISCOVERY_WANTED], "write": [OWN, DISCOVERY]},
    "hub": {"read": [EVERYTHING, DISCOVERY_WANTED], "write": [OWN, DISCOVERY, COMMANDS, REPLAY]},
    "operator": {"read": [EVERYTHING], "write": [COMMANDS, HUBS_ALARMS]},
    "viewer": {"read": [EVERYTHING], "write": []},
}
EXCHANGE = "amq.topic"
QUEUES = "mqtt-subscription-.+"


def one_of(*patterns: str) -> str:
    return f"^({'|'.join(patterns)})$"


def hashed(password: str) -> str:
    salt = secrets.token_bytes(4)
    return base64.b64encode(salt + hashlib.sha256(salt + password.encode()).digest()).decode()


def main() -> None:
    users: list[dict[str, object]] = []
    permissions, topic_permissions = [], []
    for number, line in enumerate(sys.stdin, 1):
        if not (words := line.strip().split(maxsplit=2)):
            continue
        if len(words) < 3 or words[0] not in ROLES:
            sys.exit(f"line {number} is not ROLE NAME PASSWORD, where ROLE is one of {', '.join(ROLES)}")
        role, name, password = words
        login = {"password_hash": hashed(password), "hashing_algorithm": "rabbit_password_hashing_sha256"}
        users.append({"name": name, "tags": [], **login})
        whose, both = {"user": name, "vhost": "/"}, one_of(QUEUES, EXCHANGE)
        permissions.append({**whose, "configure": one_of(QUEUES), "read": both, "write": both})
        topics = {access: one_of(*patterns) for access, patterns in ROLES[role].items()}
        topic_permissions.append({**whose, "exchange": EXCHANGE, **topics})
    print(json.dumps({"users": users, "permissions": permissions, "topic_permissions": topic_permissions}))


if __name__ == "__main__":
    main()
