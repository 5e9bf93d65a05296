"""With nobody at the site, the bridge runs what it can and says what it cannot."""

import signal
import socket

import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.peers import program
from tests.support.programs import RADIOBRIDGE, run
from tests.support.station import Watcher, having, notified, port_of, site_with_decoder
from tests.support.waiting import until

ANI = "hilltop/ani"
UNITS = "Unit ID,Alias,Assignment\n300,MEDIC 2,North\n{},ENGINE 4,North\n"


async def emergency_gets_out(mqtt, ani, unit="ABC1"):
    await until(lambda: any(m.topic == f"{ANI}/availability" and m.payload == b"online" for m in mqtt.messages))
    ani.emergency(unit)
    return (await until(lambda: mqtt.events(ANI, event_type="emergency", unit_id=unit)))[0]


async def raised(mqtt, key):
    (alarm,) = await until(lambda: having(mqtt.last("hilltop/bridge/alarms"), alarm=key))
    assert alarm["severity"] == "major"
    return alarm


async def cleared(mqtt, key):
    await until(lambda: mqtt.events("hilltop/bridge", event_type="alarm_cleared", alarm=key))


@pytest.mark.parametrize(("section", "kind"), [("http", socket.SOCK_STREAM), ("snmp", socket.SOCK_DGRAM)])
async def test_busy_port_is_an_alarm_and_is_opened_once_it_is_free(noc, section, kind):
    site, ani = await site_with_decoder(noc)
    mqtt = await noc.start(Watcher(noc.broker))
    with socket.socket(type=kind) as squatter:
        squatter.bind(("127.0.0.1", port := port_of(site.config[section]["listen"])))
        if kind == socket.SOCK_STREAM:
            squatter.listen()
        await site.begin(up=False)
        await emergency_gets_out(mqtt, ani)
        await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
        assert str(port) in (await raised(mqtt, "listener_down"))["text"]
    await cleared(mqtt, "listener_down")
    assert await site.metric('device_up{device="ani"}') == 1
    assert list(await site.alarms()) == [("ani", "emergency:ABC1")]


async def test_address_that_is_not_up_is_an_alarm(noc):
    site, ani = await site_with_decoder(noc, http={"listen": "192.0.2.1:9825"})
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin(up=False)
    await emergency_gets_out(mqtt, ani)
    assert "192.0.2.1" in (await raised(mqtt, "listener_down"))["text"]


async def test_bad_row_of_aliases_fails_the_check_but_not_the_run(noc):
    site, ani = await site_with_decoder(noc)
    site.config["devices"]["ani"]["aliases"] = "units.csv"
    (noc.folder / "units.csv").write_text(UNITS.format("1.00E+10"))
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin(up=False)
    await emergency_gets_out(mqtt, ani)
    await raised(mqtt, "config_rejected")
    status, output = await run(RADIOBRIDGE, "check", "-c", site.path)
    assert (status, "units.csv" in output) == (2, True)

    (noc.folder / "units.csv").write_text(UNITS.format("1E10"))
    await cleared(mqtt, "config_rejected")
    assert (await emergency_gets_out(mqtt, ani, "1E10"))["alias"] == "ENGINE 4"


async def test_empty_state_files_on_a_read_only_card_stop_nothing(noc):
    site, ani = await site_with_decoder(noc)
    trouble = site.on_a_bad_card()
    await site.begin()
    await site.stop()
    for name in ("mqtt", "snmp", "indexes"):
        (site.state / f"{name}.json").write_bytes(b"")
    trouble.write_text("read-only")
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    await emergency_gets_out(mqtt, ani)
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    await raised(mqtt, "journal_failing")
    await raised(mqtt, "journal_damaged")


async def test_refused_reload_is_an_alarm_until_the_config_is_mended(noc):
    site, ani = await site_with_decoder(noc)
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    site.config["devices"]["ani"]["intervall"] = 1
    await site.reload()
    await raised(mqtt, "config_rejected")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="config_rejected"))
    await emergency_gets_out(mqtt, ani)
    del site.config["devices"]["ani"]["intervall"]
    await site.reload()
    await cleared(mqtt, "config_rejected")


async def test_raise_and_clear_each_get_a_line_in_the_log(noc):
    site, ani = await site_with_decoder(noc)
    await site.begin()
    ani.emergency("ABC1")
    await site.lists("ani", "emergency:ABC1")
    await site.acknowledge("ani", "emergency:ABC1", "snmp")
    for word in ("raised", "cleared"):
        await until(lambda word=word: any("ABC1" in line and word in line for line in site.output.splitlines()))


async def test_retained_online_and_states_expire_after_a_power_cut_and_only_then(noc):
    async def retained(broker, name):
        """The topics that would make a newcomer believe in the site."""
        topics = [f"radiobridge/{name}/{leaf}" for leaf in ("bridge/availability", "tx1/availability", "tx1/state")]
        options = [word for topic in topics for word in ("-t", topic)]
        _, output = await run(program("mosquitto_sub"), *broker.address, *options, "--retained-only", "-v", "-W", 1)
        return {line.split()[0] for line in output.splitlines() if line.endswith((" online", "}"))}

    async def shows(broker, name, count):
        return len(await retained(broker, name)) == count

    keeps = f"allow_anonymous true\npersistence true\npersistence_location {noc.folder}/"
    doomed = await noc.start(Mosquitto(noc.folder, keeps))
    for name, broker in (("valley", noc.broker), ("hilltop", doomed)):
        site, _ = await site_with_decoder(noc, name)
        await site.add("tx1", "sti_rfi")
        site.config["mqtt"] |= {"url": broker.url, "protocol": "5"}
        await site.begin()
        await until(lambda name=name, broker=broker: shows(broker, name, 3))
    doomed.signal(signal.SIGUSR1)
    await until((noc.folder / "mosquitto.db").exists)
    await doomed.stop(signal.SIGKILL)
    await site.stop(signal.SIGKILL)

    await doomed.start()
    assert await retained(doomed, "hilltop")
    await until(lambda: shows(doomed, "hilltop", 0))
    await until(lambda: shows(noc.broker, "valley", 3), 5)
