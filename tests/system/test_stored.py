"""A state directory of each format version opens whole. `stored/<version>/` is never changed: add a folder."""

import contextlib
import json
import shutil
import signal
import sqlite3
from pathlib import Path

import pytest

from tests.support.programs import RADIOBRIDGE, free_port, run
from tests.support.station import Watcher, having, site_with_decoder, units
from tests.support.waiting import until

VERSIONS = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.mark.parametrize("with_tail", [False, True], ids=["as 0.1.0 leaves it", "with a tail"])
@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
async def test_undelivered_emergency_alarm_indexes_engine_and_topics_outlast_an_upgrade(noc, stored, with_tail):
    state = shutil.copytree(stored, noc.folder / "hilltop")
    with contextlib.closing(sqlite3.connect(state / "journal.sqlite")) as journal:
        journal.executescript((stored / "journal.sql").read_text())
    await noc.broker.publish("radiobridge/hilltop/retired/state", "{}", "-r")
    mqtt = await noc.start(noc.broker.subscribe("radiobridge/hilltop/#"))
    ani = await noc.simulator("cimarron_c25")
    noc.outputs["snmp"]["users"] = [{"name": "noc", "auth_password": "password1", "privacy_password": "password2"}]
    if with_tail:
        noc.outputs["journal"] = {"max_age": "3650d"}  # the most; 90 days would soon take the tail's ptt
    else:
        (state / "journal.tail").unlink()
    await noc.bridge("hilltop", devices={"ani": {"type": "cimarron_c25", "url": ani.url}}, **noc.outputs)

    if with_tail:
        await until(lambda: having(mqtt.all("radiobridge/hilltop/ani/event"), seq=3, event_type="ptt", unit_id="301"))
    first, *_ = await until(lambda: mqtt.all("radiobridge/hilltop/ani/event"))
    assert first.items() >= {"epoch": "e18751b9d08d3863", "seq": 1, "event_type": "emergency", "unit_id": "300"}.items()
    assert await noc.manager.walk("rbAlarmUnitId") == {"rbAlarmUnitId.1": "300"}
    assert await noc.manager.walk("rbDeviceId") == {"rbDeviceId.2": "ani"}
    assert await noc.manager.get("snmpEngineBoots.0") == "2"
    assert (await noc.manager.get("snmpEngineID.0")).startswith("80 00 7E D9 05 59 44 E8")
    await until(lambda: mqtt.texts("radiobridge/hilltop/retired/state") == ["{}", ""])


async def test_routine_events_that_a_kill_left_uncommitted_are_listed_backed_up_and_delivered(noc):
    site, ani = await site_with_decoder(noc)
    site.config["mqtt"]["url"] = f"mqtt://127.0.0.1:{free_port()}"
    await site.begin()
    for count, unit in enumerate(units(3), 1):
        ani.ptt(unit)
        await site.has_taken(count, "ptt")
    await site.stop(signal.SIGKILL)
    assert (site.state / "journal.tail").exists()
    for step in (["backup", noc.folder / "backup.zip"], ["restore", noc.folder / "backup.zip"], None):
        status, output = await run(RADIOBRIDGE, "events", "--json", "--device", "ani", "-c", site.path)
        assert (status, sorted(event["unit_id"] for event in json.loads(output))) == (0, units(3))
        assert not step or (await run(RADIOBRIDGE, *step, "-c", site.path))[0] == 0
    site.config["mqtt"]["url"] = noc.broker.url
    watcher = await noc.start(Watcher(noc.broker))
    await site.begin()
    await until(lambda: watcher.units("hilltop/ani", "ptt") == units(3))
