"""The net-snmp tools and snmptrapd, cut off from the machine's own config, state and MIBs."""

import re
from typing import NamedTuple

from tests.support.peers import ietf_mibs, program
from tests.support.programs import ROOT, Process, free_port, run
from tests.support.waiting import until

MIBS = ROOT / "mibs"
STANDARD = (
    "SNMPv2-MIB SNMP-FRAMEWORK-MIB SNMP-MPD-MIB SNMP-TARGET-MIB SNMP-USER-BASED-SM-MIB ENTITY-MIB ENTITY-SENSOR-MIB"
)
_AUTH = {"sha1": "SHA", "sha224": "SHA-224", "sha256": "SHA-256", "sha384": "SHA-384", "sha512": "SHA-512"}
_PRIVACY = {"aes128": "AES", "aes192": "AES-192", "aes256": "AES-256", "aes192c": "AES-192-C", "aes256c": "AES-256-C"}
AUTHS, PRIVACIES = tuple(_AUTH), tuple(_PRIVACY)
_VARBIND = re.compile(r"(\S+?) = (?:[\w-]+: )?(.*)", re.DOTALL)


def spelt(protocol):
    """As net-snmp names it."""
    return (_AUTH | _PRIVACY).get(protocol, protocol.upper())


def environment(folder, mibs=MIBS):
    """Loads the standard modules and all that are in `mibs`; with None, no MIB at all."""
    (folder / "cert_indexes").mkdir(parents=True, exist_ok=True)  # or the tools say that they made it
    modules = [*STANDARD.split(), *sorted(path.stem for path in mibs.glob("*.txt"))] if mibs else []
    return {
        "MIBS": ":".join(modules),
        "MIBDIRS": f"{mibs}:{ietf_mibs()}" if mibs else str(folder / "cert_indexes"),
        "SNMPCONFPATH": str(folder),
        "SNMP_PERSISTENT_DIR": str(folder),
        "LC_ALL": "C.UTF-8",
    }


def v1(community):
    return ["-v1", "-c", community]


def v2c(community):
    return ["-v2c", "-c", community]


def _protocols(user):
    privacy = user.get("privacy", "aes128")
    auth = [_AUTH[user.get("auth", "sha256")], user["auth_password"]]
    return auth, [] if privacy == "none" else [_PRIVACY[privacy], user["privacy_password"]]


def v3(user):
    """`user` is as in the config's `snmp.users`."""
    auth, privacy = _protocols(user)
    level = ["-l", "authPriv", "-x", privacy[0], "-X", privacy[1]] if privacy else ["-l", "authNoPriv"]
    return ["-v3", "-u", user["name"], "-a", auth[0], "-A", auth[1], *level]


def varbinds(lines):
    """`rbSite.0 = STRING: hilltop` as {"rbSite.0": "hilltop"}."""
    return dict(match.groups() for line in lines if (match := _VARBIND.fullmatch(line)))


class Manager:
    """Asks one agent. `credential` is from `v1`, `v2c` or `v3`. Names come without their module."""

    def __init__(self, folder, address, credential, mibs=MIBS):
        program("snmpget")  # if it is missing, say so now and not from a task in the background
        self.address, self.credential = str(address), credential
        self.env = environment(folder / "net-snmp", mibs)

    async def run(self, tool, *arguments, options=()):
        """The exit status and the output."""
        address = f"udp6:{self.address}" if self.address.startswith("[") else self.address
        common = ["-Os", "-t", "20", "-r", "0", *self.credential, *options]
        return await run(program(tool), *common, address, *arguments, env=self.env)

    async def ask(self, tool, *arguments, options=()):
        """The varbinds of an answer that must come, with no error and no warning."""
        status, output = await self.run(tool, *arguments, options=options)
        assert status == 0, output
        assert not re.search("Wrong Type|Cannot find module|Bad operator|Unlinked OID", output), output
        return varbinds(output.splitlines())

    async def get(self, name):
        """None if there is no such instance."""
        (value,) = (await self.ask("snmpget", name)).values()
        return None if value.startswith("No Such") else value

    async def walk(self, name=".1"):
        found = await self.ask("snmpwalk" if "-v1" in self.credential else "snmpbulkwalk", name)
        return {name: value for name, value in found.items() if not value.startswith(("No Such", "No more"))}

    async def set(self, *triples, options=()):
        """Takes name, type letter and value for each varbind, and gives the error-status, such as `noError`."""
        status, output = await self.run("snmpset", *triples, options=["-Ir", *options])
        reason = re.search(r"Reason: \(?(\w+)", output)
        assert reason or status == 0, output
        return reason[1] if reason else "noError"


class Received(NamedTuple):
    name: str  # such as `rbAlarmRaised`
    how: str  # such as `INFORM, SNMP v3, user noc, context `
    values: dict  # by name, without the `.0`


class Snmptrapd(Process):
    """Takes notifications from these communities and users. `received` lasts across a stop and a start."""

    def __init__(self, folder, *, communities=(), users=(), sender_engine_id=None, mibs=MIBS, host="127.0.0.1"):
        """v3 traps need `sender_engine_id`, in hexadecimal; informs do not."""
        self.address = f"{host}:{free_port()}"
        self.folder = folder / f"snmptrapd-{self.address.rpartition(':')[2]}"
        self.communities, self.users, self.sender_engine_id = communities, users, sender_engine_id
        self.engine_id = "receiver"  # text that its engine ID is made from
        self.more = []  # lines for its config
        self._earlier = ""
        listen = f"udp6:{self.address}" if host.startswith("[") else f"udp:{self.address}"
        options = ["-f", "-Lo", "-n", "-Os", "-C", "-c", self.folder / "test.conf"]
        super().__init__(program("snmptrapd"), *options, listen, env=environment(self.folder, mibs))

    async def start(self):
        lines = [f"engineID {self.engine_id}", r"format1 >%P\t%N %w %q %a\t%v\n", r"format2 >%P\t\t%v\n"]
        lines += [f"authCommunity log,execute {community}" for community in self.communities] + self.more
        for user in self.users:
            secrets = " ".join(f'{protocol} "{password}"' for protocol, password in filter(None, _protocols(user)))
            lines += [f"createUser {user['name']} {secrets}", f"authUser log {user['name']}"]
            if self.sender_engine_id:
                lines.append(f"createUser -e 0x{self.sender_engine_id} {user['name']} {secrets}")
        (self.folder / "test.conf").write_text("\n".join(lines) + "\n")
        if self.process:
            self._earlier += self.output.rpartition("\n")[0] + "\n"
        await super().start()

    async def ready(self):
        await self.says("NET-SNMP version")

    def received(self, *names):
        """In order. A v1 trap's name is `<enterprise> <generic> <specific> <agent address>`."""
        found = []
        for line in (self._earlier + self.output).split("\n")[:-1]:
            if line.startswith(">"):
                how, v1_name, *fields = line[1:].split("\t")
                values = {name.removesuffix(".0"): value for name, value in varbinds(fields).items()}
                found.append(Received(v1_name or values["snmpTrapOID"], how, values))
        return [notification for notification in found if not names or notification.name in names]

    async def receives(self, name, count=1):
        """Wait for this many with this name, and give them all."""
        await until(lambda: (self._earlier + self.output).count(name) >= count and len(self.received(name)) >= count)
        return self.received(name)
