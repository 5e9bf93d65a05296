"""A metered site, as its link and its hub see it."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.commands import Command
from bridge.deadband import Deadband
from bridge.equipment import METRICS
from exporters.mqtt import MqttExporter, exporter
from exporters.mqtt.client import window
from exporters.mqtt.hub import asking
from exporters.mqtt.settings import MqttSettings
from exporters.mqtt.site import metered_topics, to_hubs
from tests.exporters.mqtt.home_assistant.support import add_families
from tests.exporters.mqtt.support import retained
from tests.support.narrow import NarrowLink, is_puback, is_publish
from tests.support.programs import ROOT
from tests.support.waiting import until

STATE, BEAT = "radiobridge/north/dev/state", "radiobridge/north/bridge/state"


class Watched:
    """The site `north` and a hub, each behind a link that can lose packets."""

    def __init__(self, network):
        self.network = network
        self.sent = []  # by the site

    async def start(self, **settings):
        network, plain = self.network, self.network.mqtt
        self.uplink, self.downlink = [await network.start(NarrowLink(0, 0)) for _ in range(2)]
        self.uplink.passes_out = lambda packet: self.sent.append(packet) is None
        self.seen = await network.start(network.broker.subscribe("radiobridge/north/#"))
        urls = [
            f"mqtt://127.0.0.1:{await link.tcp(network.broker.port, mqtt=True)}"
            for link in (self.uplink, self.downlink)
        ]
        network.mqtt = plain | {"url": urls[0], "metered": True, **settings}
        self.site = await network.site("north")
        network.mqtt = plain | {"url": urls[1]}
        self.hub = await network.hub()
        self.dev, self.values = self.site.beacon, self.site.beacon.simulator.values
        await self.agree()
        await until(lambda: self.hub.exporter.sites["north"]._asking.is_content)
        return self

    @property
    def shown(self):
        return self.hub.values("north.dev")

    async def agree(self):
        await until(lambda: self.shown == self.dev.values != {})

    async def change(self, **values):
        """The points in the state that this causes."""
        before = len(self.seen.all(STATE))
        self.values.update(values)
        state = await until(lambda: self.seen.all(STATE)[before:])
        return {key: value for key, value in state[0].items() if key[0] != "_" and key != "time"}

    async def beats(self, count):
        target = len(self.seen.all(BEAT)) + count
        await until(lambda: len(self.seen.all(BEAT)) >= target)

    def lose_one(self, link, way, topic):
        lost = []

        def passes(packet):
            return bool(lost) or not (is_publish(packet) and topic.encode() in packet) or lost.append(packet)

        setattr(link, way, passes)
        return lost


@pytest.fixture
def north(network, monkeypatch):
    monkeypatch.setattr(asking, "FIRST_SECONDS", 0.5)
    return Watched(network)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_jitter_costs_only_heartbeats_and_the_hub_shows_the_values_as_live(north, protocol):
    await north.start(protocol=protocol, heartbeat=0.5, keepalive=3)
    await north.beats(2)
    north.sent.clear()
    for temperature in (42.5, 40.1, 43.4):
        north.values.update(case_temperature=temperature, rssi=-85)
        await north.dev.polls(2)
        await north.beats(3)
    assert {packet.partition(b"radiobridge/north/")[2][:12] for packet in north.sent} == {b"bridge/state"}
    assert north.shown == north.dev.values | {"case_temperature": 41.5, "rssi": -87}


async def test_only_what_is_news_goes_out(north):
    await north.start(deadbands={"rssi": 10, "dev.case_temperature": "1%"})
    assert await north.change(case_temperature=42.0, rssi=-80) == {"case_temperature": 42.0}
    assert await north.change(rssi=-76) == {"rssi": -76}  # a drift adds up
    assert await north.change(case_temperature_high_cutoff=91) == {"case_temperature_high_cutoff": 91}
    assert await north.change(rssi=None, transmitting=True) == {"rssi": None, "transmitting": True}
    assert await north.change(rssi=-76, channel_name="Tac 2") == {"rssi": -76, "channel_name": "Tac 2"}
    await north.agree()
    del north.values["frequency"]
    await until(lambda: "frequency" not in north.shown and north.shown)


async def test_a_newcomer_finds_nothing_untrue_and_a_whole_state_comes_in_time(north):
    await north.start(full_state=2, point_topics=True)
    await north.change(rssi=-60, case_temperature=42.0)
    kept = await retained(north.network.broker)
    assert (json.loads(kept[STATE])["rssi"], kept[f"{STATE}/rssi"]) == (-60, "-60")
    await north.agree()
    assert north.seen.last(STATE).items() >= north.dev.values.items()


async def test_a_command_and_an_alarm_bring_the_exact_values(north):
    await north.start(deadbands={"level": 50, "temperature": 100})
    north.values.update(rssi=-86)
    assert (await north.hub.bridge.gate.submit(Command("north.dev", "level", 6, "snmp"))).status == "ok"
    await until(lambda: north.shown["level"] == 6 and north.shown["rssi"] == -86)
    north.values.update(case_temperature=90.5)
    await until(lambda: north.hub.alarms == ["north.dev overheated"] and north.shown["case_temperature"] == 90.5)


@pytest.mark.parametrize("noticed_by", ["the next state", "the heartbeat"])
async def test_hub_recovers_from_a_state_that_it_missed(north, noticed_by):
    await north.start(heartbeat=1 if noticed_by == "the heartbeat" else 600)
    lost = north.lose_one(north.downlink, "passes_back", STATE)
    await north.change(rssi=-60)
    await until(lambda: lost)
    if noticed_by == "the next state":
        north.values.update(transmitting=True)
        await until(lambda: north.shown.get("transmitting"))
        assert north.shown["rssi"] == -60
    await north.agree()
    assert north.hub.alarms == []


async def test_hub_shows_nothing_that_it_cannot_make_good_and_says_so(north, monkeypatch):
    monkeypatch.setattr(asking, "DEAF_SECONDS", 1)
    await north.start()
    north.uplink.passes_back = lambda packet: not is_publish(packet)
    north.lose_one(north.downlink, "passes_back", STATE)
    await north.change(rssi=-60)
    await until(lambda: north.hub.alarms == ["north.bridge site_unheard"])
    assert north.shown == {}
    north.uplink.passes_back = bool
    await north.agree()
    await until(lambda: not north.hub.alarms)


async def test_hub_recovers_from_an_info_that_it_missed(north):
    await north.start()
    lost = north.lose_one(north.downlink, "passes_back", "dev/info")
    north.values["south_lit"] = True
    await until(lambda: lost and north.shown.get("south_lit"))
    await north.agree()


async def test_a_state_that_the_broker_dropped_is_sent_again(north, monkeypatch):
    monkeypatch.setattr(window, "OVERTAKEN_SECONDS", 0.6)
    await north.start()
    lost = north.lose_one(north.uplink, "passes_out", STATE)
    north.values.update(rssi=-60)
    await until(lambda: lost and any(state.get("rssi") == -60 for state in north.seen.all(STATE)))
    await north.agree()


async def test_a_device_that_is_down_or_a_site_that_is_dead_shows_no_values(north):
    await north.start(keepalive=600)
    north.dev.deaf = True
    north.dev.settings["timeout"] = 0.2
    await north.site.reload()
    await until(lambda: not north.hub.bridge.store.devices["north.dev"].up)
    north.dev.deaf = False
    await north.agree()
    north.uplink.passes_out = lambda _: False
    await until(lambda: "north.bridge site_down" in north.hub.alarms and not north.shown)
    north.values.update(rssi=-60)
    north.uplink.passes_out = bool
    await until(lambda: north.shown.get("rssi") == -60 and not north.hub.alarms)


@pytest.mark.parametrize("discovery", [False, True])
async def test_a_reconnect_sends_only_what_changed_unless_the_broker_has_forgotten(north, discovery, monkeypatch):
    monkeypatch.setattr(exporter, "BRIEF_SECONDS", 600)
    monkeypatch.setattr(metered_topics, "WELCOME_SECONDS", 0)
    await north.start(discovery=discovery, heartbeat=600)
    own = north.site.bridge.exporters[MqttExporter]
    await until(lambda: north.seen.texts("radiobridge/north/bridge/announced") and own.outbox.idle.is_set())
    await until(lambda: not any(what == "discovery" for what, _ in own._timers) and own.outbox.idle.is_set())
    north.uplink.passes_back = lambda packet: not is_puback(packet)
    await north.change(transmitting=True)
    north.uplink.cut()
    await until(lambda: not north.shown)
    north.values.update(rssi=-60)
    await until(lambda: north.dev.values["rssi"] == -60)
    north.sent.clear()
    north.uplink.up, north.uplink.passes_back = True, bool
    assert (await until(lambda: north.shown))["rssi"] == -60
    await north.agree()
    await until(own.online.is_set)
    assert not [packet for packet in north.sent if any(word in packet for word in (b"/info", b"/config", b"greeting"))]

    await north.network.broker.stop()
    await north.network.broker.start()

    async def has_it_all():
        return (
            "greeting" in (kept := await retained(north.network.broker)).get(STATE, "")
            and "radiobridge/north/dev/info" in kept
        )

    await until(has_it_all)


async def test_a_hub_that_reconnects_or_starts_needs_no_heartbeat_to_come_by_itself(north):
    await north.start(heartbeat=600)
    north.downlink.cut()
    await until(lambda: not north.shown)
    north.sent.clear()
    north.downlink.up = True
    await north.agree()
    assert not [packet for packet in north.sent if b"dev/state" in packet or b"dev/info" in packet]
    await north.hub.stop()
    await north.change(rssi=-60)
    await north.hub.start()
    await north.agree()
    assert not await north.hub.events("alarm_raised")


async def test_the_late_will_of_an_earlier_connection_is_undone(north):
    await north.start(heartbeat=600)
    await north.network.say("north/bridge/availability", "offline", "-r")
    await until(lambda: north.seen.texts("radiobridge/north/bridge/availability")[-2:] == ["offline", "online"])
    await north.agree()


async def test_edits_at_the_site_reach_the_hub(north):
    await north.start()
    await north.site.add(device_id="second")
    await north.site.reload(title="Mt Baldy")
    await until(lambda: north.hub.values("north.second"))
    await north.beats(3)
    assert north.hub.bridge.store.label("north.bridge").title == "Mt Baldy"
    assert "label" not in north.seen.last(BEAT)
    for metered in (False, True):
        north.values["rssi"] += 10
        await north.site.reload(mqtt=north.site.config["mqtt"] | {"metered": metered})
        await until(lambda: north.shown.get("rssi") == north.values["rssi"])
    await north.site.reload(devices={})
    await until(lambda: not north.hub.bridge.store.devices)


async def test_a_point_topic_that_a_cut_took_is_sent_again(north):
    await north.start(point_topics=True)
    await until(lambda: north.seen.texts(f"{STATE}/transmitting"))
    lost = []
    north.uplink.passes_out = lambda packet: b"state/transmitting" not in packet or lost.append(packet)
    north.values["transmitting"] = True
    await until(lambda: lost)
    north.uplink.cut()
    north.uplink.up, north.uplink.passes_out = True, bool
    await until(lambda: north.seen.texts(f"{STATE}/transmitting")[-1] == "true")


async def test_a_title_that_the_hub_missed_comes_again(north, monkeypatch):
    monkeypatch.setattr(to_hubs, "REPEAT_BEATS", 3)
    await north.start()
    lost = north.lose_one(north.downlink, "passes_back", "Mt Baldy")
    await north.site.reload(title="Mt Baldy")
    await until(lambda: lost and north.hub.bridge.store.label("north.bridge").title == "Mt Baldy")


async def test_a_new_run_whose_first_seq_is_the_old_runs_last_is_believed(north, monkeypatch):
    await north.start()
    last = north.hub.exporter.sites["north"].devices["dev"].seq
    monkeypatch.setattr(metered_topics.secrets, "randbelow", lambda _: last - 2)
    north.uplink.cut()
    await north.site.stop()
    north.values["rssi"] = -40
    await north.site.start()
    north.uplink.up = True
    assert (await until(lambda: north.shown))["rssi"] == -40


async def test_a_value_that_came_along_with_others_is_repeated_until_that_state_is_taken(north):
    await north.start(keepalive=60)
    held = []
    north.uplink.passes_back = lambda packet: not is_puback(packet) or held.append(packet)
    await north.change(rssi=-60)
    await until(lambda: held)
    first = b"".join(held)
    assert await north.change(rssi=-56, transmitting=True) == {"rssi": -56, "transmitting": True}
    own = north.site.bridge.exporters[MqttExporter].connection._session._socket.getsockname()
    next(writer for writer in north.uplink._writers if writer.get_extra_info("peername") == own).write(first)
    await north.dev.polls()
    assert "rssi" in await north.change(channel_name="Tac 2")


async def test_an_outage_that_began_in_silence_costs_whole_states(north, monkeypatch):
    monkeypatch.setattr(exporter, "BRIEF_SECONDS", 2)
    monkeypatch.setattr(metered_topics, "WELCOME_SECONDS", 0)
    await north.start(discovery=True, keepalive=3)
    await north.beats(3)
    north.uplink.passes_out = north.uplink.passes_back = lambda _: False
    await until(lambda: not north.site.bridge.exporters[MqttExporter].connection.connected)
    before = len(north.seen.all(STATE))
    north.uplink.passes_out = north.uplink.passes_back = bool
    await until(lambda: any("greeting" in state for state in north.seen.all(STATE)[before:]))


async def test_a_clock_that_stands_still_does_not_run_on_at_the_hub(north):
    await north.start(deadbands={"last_page_age": 2})
    tx = (await add_families(north.site, ["sti_rfi"]))["tx1"]
    await north.site.reload()
    await until(lambda: north.hub.values("north.tx1"))
    tx.simulator.play("page 60")
    await until(lambda: north.hub.values("north.tx1").get("last_page_age", 0) > 0)
    await until(lambda: north.hub.values("north.tx1")["last_page_age"] == 0)


async def test_a_heartbeat_vouches_for_no_value_that_went_stale_while_the_site_stood_still(north):
    await north.start(heartbeat=600)
    device, store = north.dev.device, north.site.bridge.store
    store.update(device, {device.points["rssi"]: -87}, 0)
    assert json.loads(north.site.bridge.exporters[MqttExporter]._to_hubs._state())["states"] == [None]


async def test_an_older_hub_gets_whole_states_now_and_then(north, monkeypatch):
    monkeypatch.setattr(to_hubs, "REPEAT_BEATS", 2)
    await north.start()
    await north.network.say("north/bridge/replay", {"id": "old", "after": {}})
    before = len(north.seen.all(STATE))
    await until(lambda: sum("greeting" in state for state in north.seen.all(STATE)[before:]) >= 3)


@given(st.lists(st.floats(-100, 100), min_size=1), st.floats(0, 10), st.floats(0, 20))
def test_what_was_reported_is_never_further_off_than_the_deadband(values, amount, percent):
    reported = values[0]
    for value in values:
        reported = value if Deadband(amount, percent).passed(reported, value) else reported
        assert abs(value - reported) <= max(amount, abs(reported) * percent / 100)


async def test_the_hub_keeps_the_last_pages_age_running_and_each_page_resets_it(north):
    await north.start()
    tx = (await add_families(north.site, ["sti_rfi"]))["tx1"]
    await north.site.reload()
    await until(lambda: north.hub.values("north.tx1"))
    for _ in range(2):
        tx.simulator.play("page 1.5")
        await until(lambda: north.hub.values("north.tx1").get("last_page_age", 9) < 3)
        await until(lambda: north.hub.values("north.tx1")["last_page_age"] > 3)


def test_the_manual_gives_each_default_deadband():
    page = (ROOT / "docs/reference/metered.md").read_text()
    banded = [metric for metric in METRICS.values() if metric.deadband.amount and not metric.of]
    assert [m.name for m in banded if f"| `{m.name}` | {m.deadband.in_words(m.unit.value)} |" not in page] == []


def test_metered_changes_only_the_defaults():
    def times(**given):
        settings = MqttSettings(url="mqtt://127.0.0.1", **given)
        return settings.heartbeat, settings.keepalive

    assert [times(), times(metered=True), times(metered=True, heartbeat=60)] == [(10, 15), (30, 40), (60, 70)]
    assert times(metered=True, heartbeat=5, keepalive=8) == (5, 8)


async def test_a_deadband_that_is_wrong_or_has_no_effect_is_named(site):
    await site.add()
    mqtt = {"url": "mqtt://127.0.0.1", "metered": True}

    def warnings(**more):
        return " ".join(site.build(mqtt=mqtt | more).warnings)

    assert not warnings(deadbands={"temperature": 1, "dev.case_temperature": "2 %", "east_lit": 0})
    assert "did you mean temperature" in warnings(deadbands={"temprature": 1})
    assert "did you mean dev" in warnings(deadbands={"dve.rssi": 1})
    assert "no effect without" in warnings(metered=False, deadbands={"rssi": 1})
    assert "no effect with `" in warnings(state_interval=60)
    for wrong in ("-1", "1,5", "2 dB", "nan"):
        with pytest.raises(Exception, match="expected a number in the metric's own unit"):
            warnings(deadbands={"rssi": wrong})
