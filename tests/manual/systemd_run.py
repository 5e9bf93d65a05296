"""`make systemd`: the guide, and each way to install, on fresh Debian under real systemd."""

import contextlib
import json
import os
import re
import shutil
import sys

import pytest

from tests.manual.container import Container, network
from tests.manual.journey import ALARMS, Journey
from tests.manual.pages import blocks
from tests.support.programs import ROOT, UV, succeeds
from tests.support.release import PARTS, RELEASE, make_repository
from tests.system.test_service_files import ENVIRONMENT, VARIABLES

pytestmark = pytest.mark.timeout(1500)
HEALTH = "curl -sf http://127.0.0.1:9825/healthz && echo healthy"
MAIN_PID = "systemctl show radiobridge --value -p MainPID"
INSTALL = "export service service; sudo sh service/install.sh; sudo systemctl start radiobridge"


@pytest.fixture
async def boot(tmp_path):
    """Containers with the package file, and a repository of this working tree, in their user's home folder."""
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    await make_repository(source)
    await succeeds(UV, "build", "--wheel", "--python", sys.executable, "-o", tmp_path, source)
    async with contextlib.AsyncExitStack() as exits:

        async def boot(*addresses, more=()):
            spaces = {f"radiobridge-{os.getpid()}-{n}": address for n, address in enumerate(addresses)}
            await network(exits, **spaces)
            files = [*tmp_path.glob("*.whl"), *more]
            return [await Container.boot(exits, tmp_path / name, name, files) for name in spaces]

        boot.source = source
        yield boot


async def test_a_reader_gets_through_every_page_and_the_service_outlasts_a_hang_and_a_reboot(boot):
    site, noc = await boot("192.0.2.7", "192.0.2.50")
    await Journey(site, noc).all_of_it()

    first = await site.says(MAIN_PID)
    assert await site.says(f"stat -c %U /proc/{first.strip()}") == "radiobridge\n"
    await site.type(f"sudo kill -STOP {first}")
    await site.waits_for("sudo journalctl -u radiobridge", "Watchdog timeout")
    await site.type(f"sudo kill -CONT {first.strip()} || true")
    await site.waits_for(HEALTH, "healthy")
    assert await site.says(MAIN_PID) != first

    await site.reboot()
    await site.waits_for(HEALTH, "healthy")
    assert "emergency:302" in await site.says(ALARMS)
    assert "use sudo" in await site.says("radiobridge alarms")
    assert await site.says("sudo find /var/lib/radiobridge -type f ! -user radiobridge ! -path '*/before-*'") == ""
    await site.type("cd /etc/radiobridge; sudo chgrp root broker.pem profiles; sudo chmod o= broker.pem profiles")
    cures = re.findall(r"cannot read \S+; run: (.*)", await site.says("sudo radiobridge check"))
    await site.type("sudo radiobridge reload", status=1)
    await site.type("\n".join([*cures, "sudo radiobridge reload"]))
    assert "the service" not in await site.says("sudo radiobridge check")
    await site.type("echo UNUSED=1 | sudo tee -a /etc/radiobridge/environment")
    assert "systemctl restart radiobridge" in await site.says("sudo radiobridge reload")
    await site.edit("htpp:")
    await site.type("sudo systemctl reload radiobridge", status=1)


async def test_each_installer_with_each_source_gives_a_service(boot):
    (site,) = await boot("192.0.2.7", more=[boot.source, UV])
    await site.type("sudo apt update; sudo apt install -y pipx git; sudo install uv /usr/local/bin")
    (readme,) = (block.text for block in blocks(ROOT / "README.md") if "pipx" in block.text)
    from_git = "'radiobridge[notify,demo] @ git+file://localhost/home/pi/source'"
    for install in (
        readme,
        f"pipx install {from_git}",
        "uv tool install ./radiobridge-*.whl",
        f"uv tool install {from_git}",
    ):
        await site.type(install)
        await site.type(f"~/.local/bin/radiobridge {INSTALL}")
        assert "healthy" in await site.says(HEALTH)
        assert "is valid" in await site.says("sudo radiobridge check")
        assert await site.says(f"sudo nsenter -m -t $({MAIN_PID}) ls -A /home/pi") == ".local\n"
        await site.edit("devices: {ups: {type: ups, url: 'snmp://127.0.0.1:4001'}}")
        await site.type("sudo systemctl reload radiobridge; radiobridge export home-assistant ha")
        remove = "uv tool" if install.startswith("uv") else "pipx"
        await site.type(f"sudo systemctl stop radiobridge; sudo chown -R pi .local; {remove} uninstall radiobridge")


async def test_release_0_1_0_is_upgraded_with_its_alarms_and_secrets(boot, tmp_path):
    (old := tmp_path / "old").mkdir()
    await succeeds(
        "git",
        "-c",
        "safe.directory=*",
        "-C",
        ROOT,
        "archive",
        "-o",
        old / "old.tar",
        RELEASE,
        *PARTS,
        "README.md",
        "config",
    )
    (site,) = await boot("192.0.2.7", more=[old])
    await site.type(
        "sudo apt update; sudo apt install -y pipx; cd old; tar xf old.tar\n"
        "sudo python3 -m venv /opt/radiobridge; sudo /opt/radiobridge/bin/pip install .\n"
        "sudo useradd --system --user-group radiobridge; sudo mkdir /etc/radiobridge\n"
        "sudo cp config/systemd/radiobridge.service /etc/systemd/system/"
    )
    await site.save("/etc/radiobridge/environment", ENVIRONMENT)
    await site.save(
        "/etc/radiobridge/radiobridge.yaml",
        "snmp: {communities: [{name: '${PLAIN}'}]}\nhttp:\n"
        "devices: {ani: {type: cimarron_c25, url: 'tcp://127.0.0.1:4002'}}",
    )
    decoder = await site.start("exec /opt/radiobridge/bin/radiobridge simulate cimarron_c25 tcp://127.0.0.1:4002")
    await site.type("sudo systemctl enable --now radiobridge")
    await site.waits_for("curl -s http://127.0.0.1:9825/metrics", 'device_up{device="ani"} 1')
    decoder.type("emergency 300")
    await site.waits_for("curl -s http://127.0.0.1:9825/api/status", "emergency:300")

    assert "is valid" in (await Journey(site, None).follow(site, "upkeep", "Upgrade")).output
    assert "emergency:300" in await site.says(ALARMS)
    assert 'version="0.2.0"' in await site.says("curl -s http://127.0.0.1:9825/metrics")
    dump = "import json, sys; print(json.dumps(sys.stdin.buffer.read().decode().split(chr(0))))"
    read = json.loads(await site.says(f"sudo cat /proc/$({MAIN_PID})/environ | python3 -c '{dump}'"))
    assert {f"{name}={value}" for name, value in VARIABLES.items()} <= set(read)
    assert not [pair for pair in read if pair.startswith(("A=", "NOT=", "export"))]
