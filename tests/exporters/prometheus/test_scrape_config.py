"""The exported scrape config, as real Prometheus runs it."""

import stat

import pytest
from ruamel.yaml import YAML

from bridge.commands import Command
from tests.exporters.mqtt.support import certificate
from tests.support.operators import TOKENS, with_accounts
from tests.support.programs import RADIOBRIDGE, run
from tests.support.prometheus import Prometheus


def export(site):
    YAML().dump(site.config, site.folder / "site.yaml")
    return run(RADIOBRIDGE, "export", "prometheus", site.folder / "out", "-c", site.folder / "site.yaml")


async def test_it_gets_past_the_login_and_trusts_a_self_signed_certificate(site):
    await certificate(site.folder, "own", "-addext", "subjectAltName=DNS:hilltop.example")
    await site.start(http=with_accounts(tls={"certificate": "own.pem", "key": "own.key"}))
    await site.bridge.gate.submit(Command("bridge", "maintenance", "1h", "cli duty", person="duty"))
    assert (await export(site))[0] == 0
    texts = {file.name: file.read_text() for file in (site.folder / "out").iterdir()}
    assert [name for name, text in texts.items() if any(map(text.count, TOKENS.values()))] == ["radiobridge.token"]
    assert texts["radiobridge.token"] == TOKENS["viewer"]
    assert stat.S_IMODE((site.folder / "out/radiobridge.token").stat().st_mode) == 0o600
    async with Prometheus(site.folder, config=site.folder / "out/prometheus.yml") as prometheus:
        await prometheus.scraped()
        until = await prometheus.value('radiobridge_maintenance_end_timestamp_seconds{device="bridge"}')
    assert until == pytest.approx(site.bridge.alarms.maintenance.ends()["bridge"], abs=1)


async def test_it_never_gets_an_operators_token(site):
    site.config["http"] = with_accounts()
    del site.config["http"]["tokens"][1]
    status, output = await export(site)
    assert (status, "role: viewer" in output) == (2, True)
    site.config["http"]["anonymous"] = "viewer"
    assert (await export(site))[0] == 0
    assert "authorization" not in (site.folder / "out/prometheus.yml").read_text()
