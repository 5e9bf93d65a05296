import contextlib
import random

import pytest

from bridge.errors import DeviceError
from bridge.store import Observer
from tests.support.waiting import until


class Shown(Observer):
    """Every value that an exporter could have seen."""

    def __init__(self, site):
        self.values = set()
        site.bridge.store.observers.append(self)

    def device_updated(self, device, changes):
        self.values |= device.values.items()


async def poll(site):
    with contextlib.suppress(DeviceError):
        await site.bridge.runners["dev"].read_device()


async def quick(site, radio, timeout):
    radio.settings["timeout"] = timeout
    await site.reload()


@pytest.mark.parametrize("seed", range(4))
async def test_late_reply_is_never_taken_for_the_next_request_however_late(start, site, seed):
    """With no prefixes, and replies that come in order but any number of requests late."""
    radio = await start({"stubborn": True}, polled=False)
    truth, shown, chance, queue = set(radio.values.items()), Shown(site), random.Random(seed), []
    await quick(site, radio, 0.02)
    send, radio.simulator.send = radio.simulator.send, queue.append

    def hear(data):
        radio.simulator.receive(data)
        due = len(queue) if chance.random() < 0.6 else chance.randrange(len(queue) + 1)
        send(b"".join(queue[:due]))
        del queue[:due]
        return b""

    radio.server.inbound = hear
    for _ in range(40):
        await poll(site)
    radio.server.inbound, radio.simulator.send = bytes, send
    send(b"".join(queue))
    await quick(site, radio, 20)
    for _ in range(2):
        await poll(site)
    assert shown.values == truth


async def test_late_answer_to_one_attempt_to_get_in_step_does_not_end_the_next(start, site):
    radio = await start({"stubborn": True}, polled=False)
    await quick(site, radio, 0.05)
    radio.heard.clear()
    radio.deaf = True
    for _ in range(2):
        await poll(site)
    await until(lambda: radio.wire == b"AT+WGEMR?\rAT+GMI?\r")

    # The first attempt's answer ends the second; the second's comes while the radio is behind again.
    late = {b"AT+GMI?\r": b"GME\r\nOK\r\n"}
    radio.server.inbound = lambda data: radio.heard.append(data) or radio.simulator.send(late.get(data, b"")) or b""
    while radio.wire.count(b"AT+WGEMR?") < 2:
        await poll(site)
    late[b"AT+GMM?\r"] = late[b"AT+GMI?\r"]
    await poll(site)
    await until(lambda: radio.wire.endswith(b"AT+GMM?\r"))
    assert radio.wire.count(b"AT+WGEMR?") == 2


async def test_late_ok_does_not_confirm_the_next_command_and_late_lines_keep_their_news(start, site):
    radio = await start(polled=False)
    radio.simulator.play("emergency")
    await quick(site, radio, 0.05)
    held = []
    radio.server.outbound = lambda data: held.append(data) or b""
    await poll(site)
    assert (await radio.command("hunt")).status == "refused"
    await until(lambda: radio.wire.endswith((b"AT+GMI?\r", b"AT+GMM?\r")))
    radio.simulator.play("status 412 4")

    await quick(site, radio, 20)
    radio.server.outbound = lambda data: b"".join([held.pop(0) for _ in held.copy()]) + data
    radio.simulator.options = radio.simulator.options.model_copy(update={"unsupported": ("WGEMR",)})
    assert (await radio.command("clear_emergency")).status == "failed"
    await until(lambda: radio.events("command")[1:])
    assert [event["event_type"] for event in radio.events("emergency", "status")] == ["emergency", "status"]


async def test_unanswered_command_is_unknown_and_is_not_sent_again(start, site):
    radio = await start(polled=False)
    await quick(site, radio, 0.05)
    radio.server.outbound = lambda data: b"" if radio.simulator.writes else data
    assert (await radio.command("send_status", "4 to 300")).status == "unknown"
    await until(lambda: radio.simulator.writes)
    radio.server.outbound = bytes
    await quick(site, radio, 20)
    await site.bridge.runners["dev"].read_device()
    assert list(radio.simulator.writes) == [b"AT+CMGS=1,4,300,0,0"]


@pytest.mark.parametrize("stubborn", [False, True])
async def test_line_noise_never_shows_a_wrong_value_or_event(start, site, stubborn):
    radio = await start({"stubborn": stubborn}, polled=False)
    truth, shown, chance = dict(radio.values), Shown(site), random.Random(1)
    await quick(site, radio, 0.02)

    def spoil(data):
        at = chance.randrange(len(data))
        return (
            data[:at] + chance.choice([b"\x00", b"\xff", b"\x9c"]) + data[at + 1 :] if chance.random() < 0.1 else data
        )

    radio.server.outbound = spoil
    for _ in range(50):
        await poll(site)
    radio.server.outbound = bytes
    await quick(site, radio, 20)
    for _ in range(8):  # a whole turn of the queries
        await poll(site)
    assert shown.values == set(truth.items())
    assert (radio.values, radio.events()) == (truth, [])


async def test_gsm_modem_is_not_taken_for_a_radio(site):
    modem = await site.add("gme_cm", timeout=0.2, interval=0.05)
    modem.server.inbound = lambda data: modem.simulator.send(b"\r\nSIMCOM\r\n\r\nOK\r\n") or b""
    await site.start(up=False)
    await until(lambda: "check the type" in modem.device.health.last_error)
    assert not modem.device.up


@pytest.mark.parametrize("word", [b"NO ANSWER", b"BUSY", b"NO DIALTONE"])
async def test_result_of_the_radios_own_dialling_does_not_shift_the_replies(start, word):
    """A start-up string can make the radio dial, and the outcome then comes unasked."""
    radio = await start({"unsupported": "CMGS"}, polled=False)
    instead, held = [b"\r\n" + word + b"\r\n"], []

    def overtake(data):
        if instead:
            held.append(data)
            return instead.pop()
        return (held.pop() if held else b"") + data

    radio.server.outbound = overtake
    await radio.command("power_limit", 10)
    assert (await radio.command("send_status", "4 to 300")).status == "failed"
