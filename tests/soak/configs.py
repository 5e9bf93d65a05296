"""The configs that the site and the hub start with."""

SITE, HUB, COMMUNITY = "soak", "noc", "soak"
DECODER, RENAMED = "ani", "ani_renamed"
RULE = "squelch_high"  # active half of the time, so that an edit often finds it so
TOLD = ("critical", "major")  # the severities that the site's inform target takes


def _snmp(listen, receiver, **target):
    target |= {"address": receiver, "community": COMMUNITY, "inform": True, "timeout": 0.5}
    return {"listen": listen, "communities": [{"name": COMMUNITY, "write": True}], "targets": [target]}


def of_site(devices, network, snmp, http):
    return {
        "name": SITE,
        "state_dir": "state",
        "devices": {key: device.settings for key, device in devices.items()},
        "alarms": {RULE: {"device": "scanner", "point": "squelch", "above": 7, "severity": "major"}},
        "mqtt": {"url": network.broker_url, "tls": {"ca": "broker.pem"}, "metered": True},
        "snmp": _snmp(snmp, network.receiver_address, severity=TOLD[-1]),
        "http": {"listen": http},
    }


def of_hub(broker, receiver, snmp, http):
    return {
        "name": HUB,
        "state_dir": "hub-state",
        "hub": {"sites": [SITE]},
        "mqtt": {"url": broker.tls_url, "tls": {"ca": "broker.pem"}, "discovery": False},
        "snmp": _snmp(snmp, receiver.address),
        "http": {"listen": http},
    }
