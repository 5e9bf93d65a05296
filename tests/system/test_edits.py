"""No edit of the config ends a unit's alarm, or leaves a manager with half of an alarm's story."""

import pytest

from tests.support.programs import free_port
from tests.support.station import Watcher, each_calls, having, hub_for, notified, site_with_decoder, units
from tests.support.waiting import until

ANI = "hilltop/ani"
EDITS = {
    "renamed": lambda config: config["devices"].update(decoder=config["devices"].pop("ani")),
    "removed": lambda config: config["devices"].clear(),
    "turned off": lambda config: config.update(alarms={"emergency": "off"}),
}


async def apply(site, how):
    if how == "reload":
        await site.reload()
    else:
        await site.stop()
        await site.begin()


def call_on(ani, channel):
    ani.on_channel(channel)
    ani.ptt("412")


@pytest.mark.parametrize(
    ("edit", "how", "by"),
    [("renamed", "reload", "mqtt"), ("removed", "restart", "snmp"), ("turned off", "reload", "snmp")],
)
async def test_emergency_outlasts_an_edit_of_its_device_until_it_is_acknowledged(noc, edit, how, by):
    site, ani = await site_with_decoder(noc)
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    ani.emergency("ABC1")
    (raised,) = await until(lambda: notified(noc.trapd, "rbAlarmRaised"))
    EDITS[edit](site.config)
    await apply(site, how)

    beats = len(mqtt.all("hilltop/bridge/state"))
    await until(lambda: len(mqtt.all("hilltop/bridge/state")) > beats + 1)
    assert not notified(noc.trapd, "rbAlarmCleared")
    assert ("ani", "emergency:ABC1") in await site.alarms()
    newcomer = await noc.start(Watcher(noc.broker, f"radiobridge/{ANI}/alarms"))
    await until(lambda: having(newcomer.last(f"{ANI}/alarms"), alarm_id="emergency:ABC1"))

    await site.acknowledge("ani", "emergency:ABC1", by)
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", AlarmId="emergency:ABC1", Since=raised["Since"]))
    await until(lambda: mqtt.events(ANI, event_type="alarm_cleared", alarm_id="emergency:ABC1"))
    await until(lambda: [m.payload for m in newcomer.messages][-1] in (b"", b"[]"))


async def test_hub_keeps_the_emergency_of_a_renamed_device_and_passes_its_acknowledgement_on(noc):
    site, ani = await site_with_decoder(noc)
    site.config["snmp"]["targets"] = []
    await site.begin()
    hub = await hub_for(site)
    ani.emergency("ABC1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="ABC1"))
    EDITS["renamed"](site.config)
    await site.reload()
    await hub.reaches('device_up{device="hilltop.decoder"}', 1)
    assert not notified(noc.trapd, "rbAlarmCleared")
    await hub.acknowledge("hilltop.ani", "emergency:ABC1", "snmp")
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", UnitId="ABC1"))
    await site.lists("ani", "emergency:ABC1", listed=False)
    await hub.lists("hilltop.ani", "emergency:ABC1", listed=False)


async def test_emergency_has_an_alarm_of_its_own_when_lesser_ones_fill_the_list(noc):
    site, ani = await site_with_decoder(noc, bursts=True)
    site.config["snmp"]["targets"] = []
    mqtt = await noc.start(Watcher(noc.broker, f"radiobridge/{ANI}/event"))
    await site.begin()
    each_calls(ani.stuck_mic, units(2050))
    ani.emergency("ABC1")
    (raised,) = await until(lambda: mqtt.events(ANI, event_type="alarm_raised", alarm="emergency"))
    assert raised["alarm_id"] == "emergency:ABC1"
    assert not mqtt.events(ANI, event_type="alarm_cleared")


@pytest.mark.parametrize(("target", "how"), [("corrected", "reload"), ("corrected", "restart"), ("new", "reload")])
async def test_target_that_is_new_or_corrected_hears_of_each_unacknowledged_alarm(noc, target, how):
    site, ani = await site_with_decoder(noc)
    wrong = site.target | {"address": f"127.0.0.1:{free_port()}"}
    site.config["snmp"]["targets"] = [wrong] if target == "corrected" else []
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    ani.stuck_mic("1")
    ani.emergency("2")
    ani.emergency("3")
    await until(lambda: len(mqtt.events(ANI, event_type="alarm_raised")) == 3)
    await site.acknowledge("ani", "emergency:2", "snmp")

    site.config["snmp"]["targets"] = [site.target]
    await apply(site, how)
    await until(lambda: len(notified(noc.trapd, "rbAlarmRaised", Device="ani")) >= 2)
    assert {(i["UnitId"], i["Epoch"], int(i["Seq"])) for i in notified(noc.trapd, "rbAlarmRaised", Device="ani")} == {
        (event["unit_id"], event["epoch"], event["seq"])
        for event in mqtt.events(ANI, event_type="alarm_raised")
        if event["unit_id"] != "2"
    }
    await site.acknowledge("ani", "emergency:3", "snmp")
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", UnitId="3"))


@pytest.mark.parametrize("how", ["reload", "restart"])
async def test_target_hears_both_ends_of_an_alarm_whose_severity_is_edited(noc, how):
    rules = {
        "falls": {"point": "channel", "above": 5, "severity": "major"},
        "rises": {"point": "channel", "above": 5, "severity": "minor"},
    }
    site, ani = await site_with_decoder(noc, alarms=rules)
    site.target["severity"] = "major"
    mqtt = await noc.start(Watcher(noc.broker))
    await site.begin()
    call_on(ani, 9)
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="falls"))
    await site.lists("ani", "rises")
    assert not notified(noc.trapd, "rbAlarmRaised", AlarmKey="rises")

    rules["falls"]["severity"], rules["rises"]["severity"] = "minor", "critical"
    await apply(site, how)
    (raised,) = await until(lambda: notified(noc.trapd, "rbAlarmRaised", AlarmKey="rises"))
    assert raised["Severity"].startswith("critical")
    await until(lambda: mqtt.all(f"{ANI}/urgent", alarm="rises"))
    call_on(ani, 1)
    await until(lambda: {inform["AlarmKey"] for inform in notified(noc.trapd, "rbAlarmCleared")} == set(rules))


async def test_target_that_becomes_choosier_still_hears_the_end_of_what_it_was_told(noc):
    site, ani = await site_with_decoder(noc)
    await site.begin()
    ani.stuck_mic("1")
    await until(lambda: notified(noc.trapd, "rbAlarmRaised", UnitId="1"))
    site.target["severity"] = "critical"
    await site.reload()
    await site.acknowledge("ani", "stuck_mic:1", "snmp")
    await until(lambda: notified(noc.trapd, "rbAlarmCleared", UnitId="1"))
