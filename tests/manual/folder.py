"""A folder that stands for a computer, and needs no root. Paths, addresses and ports are moved before a command runs.

radiobridge, Mosquitto, net-snmp and Prometheus are real. What installs things, or needs systemd, is a stand-in.
"""

import os
import re
import sys
from pathlib import Path

from tests.manual.computer import Computer
from tests.support.peers import program

USUAL_PORTS = ("9825", "1161", "1162", "1883", "8883", "4001", "4002", "5020", "8090", "9091", "9093")
_MOVED = "etc|var/lib|opt/pipx|usr/local/bin|dev/serial"
_RADIOBRIDGE = """#!{python}
from pathlib import Path
from bridge.cli import locating, main
locating.SERVICE_CONFIG = Path("{root}/etc/radiobridge/radiobridge.yaml")
locating.SERVICE_STATE = Path("{root}/var/lib/radiobridge")
main()
"""
_STAND_INS = {
    **dict.fromkeys(("apt", "pipx", "useradd", "userdel", "udevadm", "chgrp", "chown"), ""),
    "id": "echo 0",
    "sudo": 'if [ "$1" = sh ]; then sed -i -E -f "$ROOT/moves.sed" "$2"; fi; exec env "$@"',
    "journalctl": 'cat "$ROOT/radiobridge.log"',
    "systemctl": r"""
        name=${*: -1}; pid=$ROOT/$name.pid; log=$ROOT/$name.log
        alive() { [ -e "$pid" ] && grep -q '^State:\s[^Z]' "/proc/$(cat "$pid")/status" 2>/dev/null; }
        case " $* " in *" stop "* | *" restart "* | *" --now "*)
            if alive; then kill "$(cat "$pid")"; fi; while alive; do sleep 0.05; done ;;
        esac
        case $1 in
        reload) kill -HUP "$(cat "$pid")"; until grep -q Reloading "$log"; do sleep 0.05; done ;;
        start | restart)
            : >"$log"
            if [ "$name" = mosquitto ]; then
                { echo "user $USER"; cat "$ROOT"/etc/mosquitto/conf.d/*; } >"$ROOT/mosquitto.conf"
                mosquitto -c "$ROOT/mosquitto.conf" >"$log" 2>&1 &
            else
                command=$(sed -nE -f "$ROOT/moves.sed" -e 's/^ExecStart=//p' "$ROOT/etc/systemd/system/$name.service")
                env -i PATH="$PATH" STATE_DIRECTORY="$ROOT/var/lib/$name" $command >"$log" 2>&1 &
            fi
            echo $! >"$pid"
            until grep -q running "$log"; do alive || { cat "$log"; exit 1; }; sleep 0.05; done ;;
        esac""",
}


class Folder(Computer):
    def __init__(self, exits, root, number, ports):
        """It has the address 192.0.2.`number`, which becomes 127.0.0.`number`."""
        super().__init__(exits)
        self.root = root
        self._moves = [
            (r"127\.0\.0\.1\b|0\.0\.0\.0", f"127.0.0.{number}"),
            (r"192\.0\.2\.", "127.0.0."),
            (r"/usr/sbin/snmptrapd", "snmptrapd"),
            (r" 1162 &", f" 127.0.0.{number}:1162 \\&"),  # and not on every address
            *((rf"\b{usual}\b", str(free)) for usual, free in ports.items()),
            *((rf"([a-z]):{free}\b", rf"\1:{usual}") for usual, free in ports.items()),  # as in an exported file
            (rf"(^|[ =:'])/({_MOVED})\b", rf"\1{root}/\2"),
        ]
        for folder in ("bin", "home", "etc/systemd/system", "etc/mosquitto/conf.d"):
            (root / folder).mkdir(parents=True)
        (root / "moves.sed").write_text("".join(f"s#{old}#{new}#g\n" for old, new in self._moves))
        scripts = {name: f"#!/bin/bash\n{text}\n" for name, text in _STAND_INS.items()}
        for name, text in (scripts | {"radiobridge": _RADIOBRIDGE.format(python=sys.executable, root=root)}).items():
            (root / "bin" / name).write_text(text)
            (root / "bin" / name).chmod(0o755)
        for name in ("mosquitto", "mosquitto_sub", "snmpwalk", "snmptrapd", "prometheus", "curl", "openssl"):
            (root / "bin" / name).symlink_to(program(name))
        (root / "home/cert_indexes").mkdir()  # or net-snmp says that it made it

    def shell(self, script):
        for old, new in self._moves:
            script = re.sub(old, new.replace("\\&", "&"), script, flags=re.M)
        words = re.sub(r"(?m)(^| )# .*", "", script.replace(str(self.root), "ROOT"))
        outside = re.findall(r"(?m)(?:^|[ =>'])(/[a-z]\S*)", words)
        assert set(outside) <= {"/dev/null"}, f"this would reach outside its folder: {script}"
        environment = {
            "ROOT": self.root,
            "HOME": self.root / "home",
            "SNMP_PERSISTENT_DIR": self.root / "home",
            "USER": os.environ.get("USER", "root"),
            "PATH": f"{self.root}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
        }
        return "env", "-i", *(f"{name}={value}" for name, value in environment.items()), "bash", "-ec", script
