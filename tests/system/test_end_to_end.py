"""Simulators and the bridge as processes, seen through Mosquitto, net-snmp and Prometheus."""

import asyncio
import signal

from tests.support.prometheus import Prometheus, metrics_text, promtool
from tests.support.waiting import until

DEVICES = {
    "tx1": ("sti_rfi", "telnet"),
    "radio1": ("gme_cm", "pty"),
    "scanner": ("uniden_sds", "udp"),
    "ani": ("cimarron_c25", "tcp"),
}
# One point of each device: its key, SNMP instance and Prometheus series.
POINTS = {
    "tx1": (
        "pa_temperature",
        'rbStiSensorTemperature.1."pa"',
        'radiobridge_temperature_celsius{device="tx1",sensor="pa"}',
    ),
    "radio1": ("rssi", "rbGmeRssi.2", 'radiobridge_rssi_dbm{device="radio1"}'),
    "scanner": ("volume", "rbSdsVolume.3", 'radiobridge_volume{device="scanner"}'),
    "ani": ("decodes", "rbC25Decodes.4", 'radiobridge_decodes_total{device="ani"}'),
}


async def test_four_devices_reach_three_outputs_and_a_command_comes_back(noc):
    simulators = dict(zip(DEVICES, await asyncio.gather(*(noc.simulator(*d) for d in DEVICES.values())), strict=True))
    devices = {key: {"type": DEVICES[key][0], "url": s.url, "interval": "500ms"} for key, s in simulators.items()}
    devices["tx1"]["allow"] = ["power_setpoint"]
    prometheus = await noc.start(Prometheus(noc.folder, noc.http_address))
    mqtt = await noc.start(noc.broker.subscribe("radiobridge/hilltop/#"))
    bridge = await noc.bridge("hilltop", devices=devices, **noc.outputs)

    async def shown(device):
        key, instance, series = POINTS[device]
        snmp = (await noc.manager.walk(instance.partition(".")[0])).get(instance)
        return [
            mqtt.last(f"radiobridge/hilltop/{device}/state").get(key),
            snmp and float(snmp.split()[0]),
            await prometheus.value(series),
        ]

    async def agree(device):
        values = await shown(device)
        return None not in values and len(set(values)) == 1 and values

    async def gone(device):
        return await shown(device) == [None] * 3

    def availability(device):
        return mqtt.texts(f"radiobridge/hilltop/{device}/availability")[-1]

    await until(lambda: agree("ani"))
    simulators["ani"].type("ptt 300")
    await until(lambda: mqtt.last("radiobridge/hilltop/ani/state")["decodes"] == 1)
    values = {device: (await until(lambda device=device: agree(device)))[0] for device in DEVICES}
    assert (values["radio1"], values["ani"]) == (-87, 1)
    assert mqtt.last("radiobridge/hilltop/ani/event").items() >= {"event_type": "ptt", "unit_id": "300"}.items()
    await promtool("check", "metrics", stdin=await metrics_text(noc.http_address))

    await noc.broker.publish("radiobridge/hilltop/tx1/set/power_setpoint", "93")
    result = await until(lambda: mqtt.last("radiobridge/hilltop/tx1/result"))
    assert result == {"id": None, "control": "power_setpoint", "status": "ok", "value": 93, "error": None}
    assert float((await noc.manager.get("rbStiPowerSetpoint.1")).split()[0]) == 93

    for device, other in [("tx1", "radio1"), ("radio1", "scanner"), ("scanner", "ani"), ("ani", "tx1")]:
        await simulators[device].stop(signal.SIGKILL)
        await until(lambda device=device: gone(device))
        await until(lambda device=device: availability(device) == "offline")
        assert await prometheus.value(f'radiobridge_device_up{{device="{device}"}}') == 0
        assert await until(lambda other=other: agree(other))
        await simulators[device].start()
        await until(lambda device=device: agree(device))

    assert await bridge.stop() == 0
    await until(lambda: {availability(device) for device in ("bridge", *DEVICES)} == {"offline"})
    assert "Traceback" not in bridge.output
