"""A fresh Debian under its own systemd, on a network that joins it only to other such containers. It needs root."""

import shutil
import signal
from pathlib import Path

from tests.manual.computer import Computer
from tests.support.peers import PEERS, program
from tests.support.programs import Process, succeeds
from tests.support.waiting import until

IMAGE = PEERS / "debian-12"
# What a Raspberry Pi has to begin with.
PACKAGES = "systemd,dbus,udev,sudo,ca-certificates,curl,python3"
PATH = "/usr/local/bin:/usr/bin:/bin"
_SET_UP = """
useradd --create-home --shell /bin/bash pi && chmod 700 /home/pi
echo 'pi ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/pi
echo '127.0.1.1 raspberrypi' >> /etc/hosts && echo raspberrypi > /etc/hostname
update-ca-certificates
mkdir /etc/uv && echo 'native-tls = true' > /etc/uv/uv.toml
printf '[global]\\ncert = /etc/ssl/certs/ca-certificates.crt\\n' > /etc/pip.conf
"""


async def make_image():
    if not IMAGE.exists():
        shutil.rmtree(draft := IMAGE.with_name("debian-draft"), ignore_errors=True)
        await succeeds(program("debootstrap"), "--variant=minbase", f"--include={PACKAGES}", "bookworm", draft)
        # It must trust what this machine trusts, to download through the same proxy.
        authorities = "usr/local/share/ca-certificates"
        shutil.copytree(Path("/", authorities), draft / authorities, dirs_exist_ok=True)
        await succeeds("chroot", draft, "sh", "-ec", _SET_UP)
        draft.rename(IMAGE)


async def network(exits, **addresses):
    """A network namespace for each of one or two names, with a cable between two."""
    ip = program("ip")
    for name in addresses:
        await succeeds(ip, "netns", "add", name)
        exits.push_async_callback(succeeds, ip, "netns", "delete", name)
        await succeeds(ip, "-n", name, "link", "set", "lo", "up")
    if len(addresses) == 2:
        one, other = addresses
        await succeeds(ip, "-n", one, "link", "add", "eth0", "type", "veth", "peer", "name", "eth0", "netns", other)
        for name, address in addresses.items():
            await succeeds(ip, "-n", name, "address", "add", f"{address}/24", "dev", "eth0")
            await succeeds(ip, "-n", name, "link", "set", "eth0", "up")


class Container(Computer):
    @classmethod
    async def boot(cls, exits, root, namespace, files):
        """`files` are put in the home folder."""
        await make_image()
        await succeeds("cp", "-a", IMAGE, root)
        exits.callback(shutil.rmtree, root)
        await succeeds("cp", "-r", *files, root / "home/pi")
        await succeeds("chroot", root, "chown", "-R", "pi:pi", "/home/pi")
        self = cls(exits)
        self._nspawn = Process(
            *(program("systemd-nspawn"), "--quiet", "--boot", "--console=passive", "--register=no", "--keep-unit"),
            *("--directory", root, "--machine", namespace, "--resolv-conf=copy-host", "--link-journal=no"),
            f"--network-namespace-path=/run/netns/{namespace}",
        )
        await exits.enter_async_context(self._nspawn)
        exits.push_async_callback(self._nspawn.stop, signal.SIGTERM)  # it then shuts its system down
        await self._booted()
        return self

    async def reboot(self):
        for job in self.jobs:  # or their nsenter would hold the shutdown up
            await job.stop(signal.SIGKILL)
        await self._nspawn.stop(signal.SIGTERM)
        await self._nspawn.start()
        await self._booted()

    async def _booted(self):
        def its_systemd():
            pid = self._nspawn.process.pid
            children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
            return next((child for child in children if Path(f"/proc/{child}/comm").read_text() == "systemd\n"), None)

        self._leader = await until(its_systemd)
        await self.waits_for("systemctl is-system-running", "running")

    def shell(self, script):
        """A command that installs something gets this machine's network, since the container's leads nowhere."""
        installs = any(words in script for words in ("apt ", "pipx install", "uv tool install", "pip install"))
        spaces = ("--mount", "--pid", "--uts", "--ipc", *(() if installs else ("--net",)))
        user = ("runuser", "-u", "pi", "--", "env", "-i", "HOME=/home/pi", "USER=pi", f"PATH={PATH}")
        return "nsenter", "--target", self._leader, *spaces, *user, "bash", "-ec", f"cd; {script}"
