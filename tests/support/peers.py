"""Finds the real programs that the tests talk to. `python -m tests.support.peers` lists their Debian packages."""

import os
import shutil
from pathlib import Path

PEERS = Path(__file__).parents[2] / ".peers"
# Each package, with the programs that the tests take from it.
PACKAGES = {
    "chromium": (),
    "curl": ("curl",),
    "faketime": ("faketime",),
    "fonts-dejavu-core": (),
    "git": ("git",),
    "libnet-snmp-perl": ("snmpkey",),
    "monitoring-plugins-standard": ("check_snmp",),
    "mosquitto": ("mosquitto", "mosquitto_passwd"),
    "mosquitto-clients": ("mosquitto_pub", "mosquitto_sub"),
    "openssl": ("openssl",),
    "prometheus": ("prometheus", "promtool"),
    "prometheus-alertmanager": ("prometheus-alertmanager", "amtool"),
    "prometheus-snmp-exporter": ("prometheus-snmp-exporter",),
    "ser2net": ("ser2net",),
    "smitools": ("smilint",),
    "snmp": ("snmpget", "snmpgetnext", "snmpbulkget", "snmpwalk", "snmpbulkwalk", "snmpset", "snmptable"),
    "snmpd": ("snmpd",),
    "snmptrapd": ("snmptrapd",),
    "snmptt": ("snmptt", "snmpttconvertmib", "snmptthandler"),
    "systemd": ("systemd-analyze",),
    "util-linux": ("prlimit",),
}


class MissingPeer(Exception):
    """Names what is missing, and how to get it. Its test is left out, unless pytest has `--every-peer`."""

    def __init__(self, what, how):
        super().__init__(f"{what} is missing: {how}")


def _missing_package(package):
    return MissingPeer(package, f"`sudo apt install {package}`, or install your system's package of it")


def program(name):
    if found := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin:/usr/lib/nagios/plugins"):
        return found
    raise _missing_package(next((package for package, names in PACKAGES.items() if name in names), name))


def libfaketime():
    for folder in ("/usr/lib", "/usr/lib64", "/usr/local/lib"):
        for pattern in ("*/faketime/libfaketimeMT.so.1", "faketime/libfaketimeMT.so.1"):
            for library in Path(folder).glob(pattern):
                return library
    raise _missing_package("faketime")


def chromium():
    """The system's, or else the one that scripts/install-chromium fetched."""
    for name in ("chromium", "google-chrome"):
        found = shutil.which(name)
        if found and Path(found).resolve().name != "snap":  # a snap cannot read the test's folder
            return found
    for found in PEERS.glob("chromium/*/*/*headless[-_]shell"):
        return str(found)
    raise MissingPeer("Chromium", "`sudo apt install chromium` on Debian, and `scripts/install-chromium` elsewhere")


def home_assistant():
    """The Python of its venv. $HOME_ASSISTANT names another venv than the usual one."""
    folder = Path(os.environ.get("HOME_ASSISTANT", PEERS / "home-assistant"))
    if not (folder / "installed").exists():
        raise MissingPeer("Home Assistant", "`scripts/install-home-assistant` fetches it")
    return folder / "bin/python"


def ietf_mibs():
    if not (PEERS / "mibs").is_dir():
        raise MissingPeer("The IETF's set of MIB texts", "`scripts/fetch-ietf-mibs` fetches it")
    return PEERS / "mibs"


if __name__ == "__main__":
    print(*PACKAGES)
