"""`radiobridge init`."""

import os
import secrets
import shlex
import socket
from pathlib import Path

from bridge.access.passwords import hash_password
from bridge.cli.locating import is_service
from bridge.errors import UsageError, cause
from bridge.plugins import Plugins
from bridge.vocabulary import snake_case

USER = "duty"
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that looks like another
_STARTER = """\
# After each edit: {check}
# With --connect it also tries each device. A running bridge takes an edit at `radiobridge reload`.
name: {name}  # this site's name, in topics and traps
# title: North ridge  # what people call it, on the page and in messages

devices:
  # A simulated device to begin with. Start it with:
  #   radiobridge simulate {type} tcp://127.0.0.1:4001 --story
  {id}:
    type: {type}  # {types}
    url: tcp://127.0.0.1:4001  # or telnet://, udp://, or a path from `radiobridge ports`
    # allow: [{control}]  # nothing is written to a device unless it is listed here

http:  # the status page, and /metrics for Prometheus
  listen: 127.0.0.1:9825  # 0.0.0.0 lets other machines in; then add tls too
  # tls: {{certificate: cert.pem, key: key.pem}}
  anonymous: viewer  # anyone may look; without this line, only users and tokens may
  users:  # a role is operator or viewer, and a hash comes from `radiobridge password`
    - {{name: {user}, role: operator, password_hash: {password_hash}}}

# notify:  # who is told of alarms; try it with: {check} --notify
#   phone:
#     apprise: ntfys://ntfy.sh/{topic}  # subscribe to this topic in the ntfy app
#     repeat: 5m  # until someone acknowledges the alarm
#   office:
#     email: {{url: "smtp://mail.example:587", from: bridge@example.org, to: [noc@example.org]}}

snmp:
  listen: 127.0.0.1:1161
  communities:
    - name: {community}
  users:
    - name: noc
      auth: sha256
      auth_password: {auth}
      privacy: aes128
      privacy_password: {privacy}
  # targets:  # who gets a trap for each alarm
  #   - address: 127.0.0.1:1162
  #     community: {community}

# mqtt:  # also makes the devices appear in Home Assistant
#   url: mqtt://127.0.0.1:1883
"""


def write_starter(path: Path) -> None:
    plugins = Plugins()
    family = next(family for family in plugins.families() if family.demo)
    assert family.demo
    password = "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(4))
    text = _STARTER.format(
        user=USER,
        password_hash=hash_password(password),
        check="sudo radiobridge check" if is_service(path) else f"radiobridge check -c {shlex.quote(path.name)}",
        name=snake_case(socket.gethostname().partition(".")[0]).replace("_", "-") or "hilltop",
        id=family.demo.id,
        type=family.catalogue.type,
        types=", ".join(plugins.family_names()) + ", or a profile such as ups",
        control=family.demo.command[0] if family.demo.command else "",
        **{name: secrets.token_hex(12) for name in ("community", "auth", "privacy", "topic")},
    )
    try:
        with open(path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{path} is there already, and was left as it is; name another file") from None
    except OSError as error:
        raise UsageError(f"cannot make {path}: {cause(error)}") from None
    if is_service(path):
        print(f"Wrote {path}. Put your devices in it, and then:\n")
        print("  sudo radiobridge check --connect\n  sudo systemctl start radiobridge")
    else:
        print(f"Wrote {path}, which only you can read: it holds secrets. To try it:\n")
        print(f"  radiobridge simulate {family.catalogue.type} tcp://127.0.0.1:4001 --story &")
        print(f"  radiobridge run -c {shlex.quote(str(path))}")
    print("\nThen open http://127.0.0.1:9825/")
    print(f"To act there, log in as {USER}. Note the password now, as it is not shown again.\n\n  password: {password}")
