"""Each target is made on demand: a function that raises for an input that shows a fault, and its first inputs."""

import contextlib
from functools import partial

from bridge.command_payload import read_request
from bridge.config.load import load_config
from bridge.errors import Refused, UsageError
from bridge.links.telnet import Telnet
from bridge.plugins import Plugins
from bridge.snmp import plain
from bridge.snmp.messages import Malformed
from collectors.cimarron_c25.codec import make_decoder
from collectors.cimarron_c25.formats import READERS
from collectors.cimarron_c25.tables import load_aliases, load_messages
from collectors.cimarron_c25.template import compile_template
from exporters.snmp.wire import fast
from tests.fuzz.conversation import NEXT, Conversation, scratch
from tests.support.programs import ROOT

SCANNER_SCENES = ("call 1201 7001", "end_call", "weather_alert", "close_call", "popup")


def _family(device_type, scenes, *variants):
    """The first byte chooses among variants of the settings and the simulator's options."""
    talks = [Conversation(device_type, *variant) for variant in variants or [()]]
    seeds = [bytes([n]) + talk.script(*scenes[first:]) for n, talk in enumerate(talks) for first in (0, 3)]
    return lambda data: data and talks[data[0] % len(talks)](data[1:]), seeds


def sti_rfi():
    scenes = ("page", "fan_fails", "glitch high_pa_temperature", "reboot", "antenna 3")
    return _family("sti_rfi", scenes, (), ({}, {"model": "rfi-900", "echo": True, "units": True}))


def gme_cm():
    scenes = ("call 300 Pump", "status", "selcall", "emergency_call", "reboot", "data_call")
    return _family("gme_cm", scenes, ({"track_frequency": True},))


def uniden_sds():
    site = {"system": "County P25", "site": "North Simulcast", "settle": 0}
    analyses = ("system_status", "current_activity", "lcn_monitor", "activity_log")
    watching = [({"system_status": site | {"analysis": analysis}},) for analysis in analyses]
    return _family("uniden_sds", SCANNER_SCENES, ({"talkgroups": ["1201"]},), *watching)


def cimarron_c25():
    scenes = ("ptt 300", "emergency 210-1044", "status 412 3", "man_down 95B1", "noise", "stuck_mic 7")
    return _family("cimarron_c25", scenes, (), *(({"format": name}, {"format": name}) for name in READERS))


def johnson_9800():
    scenes = ("call", "scan group", "transmit", "end_call", "reboot", "transmit_fails")
    return _family("johnson_9800", scenes, ({"opcodes": "stand_in"},) * 2)


def telnet():
    def check(data):
        piecewise = Telnet()
        pieces = [piecewise.feed(data[at : at + 1]) for at in range(len(data))]
        assert Telnet().feed(data) == tuple(b"".join(piece[side] for piece in pieces) for side in (0, 1))

    return check, [b"\xff\xfb\x01\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0OK\r\x00\xff\xff\xff\xfc\x01"]


def format_string():
    def check(data):
        command, _, printed = data.partition(NEXT)
        try:
            decoder = make_decoder(compile_template(command.decode("latin-1")))
        except ValueError:
            return
        decoder.feed(printed)
        decoder.settle()

    return check, [
        b'$$FORMAT,SO,"^J",#SRC," ",MSG," ",TIME," ",DATE," CH ",CHAN,"^M"$'
        + NEXT
        + b"\n300 EMRGNCY 12:00:00 01/02/2026 CH 1\r",
        b'$$FORMAT,SO,"ID ",&SRC-a,"^M^J",M,",",#TGID,",",#NAC,",",EM,SIG,SS,"^M"$' + NEXT + b"ID 768\r\nE,1,293,1P2\r",
    ]


def _file(load, refusal, data):
    path = scratch() / "input"
    path.write_bytes(data)
    try:
        load(path)
    except refusal as error:
        assert str(path) in str(error), "a refusal names its file"


def tables():
    def check(data):
        for load in (load_aliases, load_messages):
            _file(load, ValueError, data)

    texts = [path.read_text() for path in sorted(ROOT.glob("config/*.csv"))]
    return check, [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16")]


def config():
    return partial(_file, load_config, UsageError), [
        b"name: a\ndevices:\n  tx: &t {type: sti_rfi, url: 'tcp://127.0.0.1:1',"
        b" allow: [channel], limits: {channel: {max: 2}}}\n"
        b"  b: {<<: *t, interval: 2m}\nalarms:\n  hot: {device: '*', point: pa_temperature, above: 7, for: 1s}\n"
        b"snmp: {listen: '[::1]:1161', communities: [{name: '${HOME}'}]}\nmqtt: {url: 'mqtt://127.0.0.1'}\nhttp:\n"
    ]


def command_payload():
    controls = [control for family in Plugins().families() for control in family.catalogue.controls]

    def check(data):
        request = read_request(data)
        for control in () if request.fault else controls:
            with contextlib.suppress(Refused):
                value = control.parse(request.value)
                assert not isinstance(value, str) or value.isprintable()
                assert not control.numeric or (control.min <= value <= control.max and not isinstance(value, bool))

    return check, [b"100", b'"ON"', b"1.2 on", b'{"value": 1e2, "id": "a", "expires": "2026-01-31T12:00:00Z"}']


def snmp():
    def check(data):
        for name in ("message", "scoped_pdu"):
            try:
                expected = getattr(plain, name)(data)
            except Malformed:
                expected = None
            assert getattr(fast, name)(data) in (None, expected)

    pdu = "a51c020412345678020100 02010a 300e300c06082b060102010101000500"
    return check, [
        bytes.fromhex(text)
        for text in (
            f"3027020101 040464656d6f {pdu}",
            f"3022 0400 0400 {pdu}",
            "301d020103 300d02010102020578040107020103 0403010203 040401020304",
        )
    ]


TARGETS = {
    target.__name__: target
    for target in (
        sti_rfi,
        gme_cm,
        uniden_sds,
        cimarron_c25,
        johnson_9800,
        telnet,
        format_string,
        tables,
        config,
        command_payload,
        snmp,
    )
}
