"""Runs headless Home Assistant with only MQTT and automations, in its own venv.

    homeassistant_main.py FOLDER PORT UNITS

It reports in JSON lines on stdout, and takes service calls and events as JSON lines on stdin. The companion app's
integration needs a web server and a cloud, so phones stand in for it: a device and a notify service each, named as
that integration names them.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import persistent_notification
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component
from homeassistant.util.unit_system import get_unit_system
from homeassistant.util.yaml import parse_yaml


def report(kind, **fields):
    print(json.dumps({"report": kind, **fields}, default=str), flush=True)


class Reporter(logging.Handler):
    def emit(self, record):
        report("log", logger=record.name, text=self.format(record))


def watch(hass):
    @core.callback
    def state_changed(event):
        state = event.data["new_state"]
        shown = state and {"state": state.state, **state.attributes}
        report("state", id=event.data["entity_id"], state=shown)

    @core.callback
    def entity_changed(event):
        entry = entity_registry.async_get(hass).async_get(event.data["entity_id"])
        shown = entry and {
            "category": entry.entity_category,
            "disabled": entry.disabled,
            "options": entry.options,
            "unique_id": entry.unique_id,
        }
        report("entity", id=event.data["entity_id"], state=shown)

    @core.callback
    def device_changed(event):
        entry = device_registry.async_get(hass).async_get(event.data["device_id"])
        report("device", id=event.data["device_id"], state=entry and entry.dict_repr)

    @core.callback
    def notified(change, notifications):
        for key, notification in notifications.items():
            report("notification", id=key, state=None if change == "removed" else notification)

    hass.bus.async_listen("state_changed", state_changed)
    hass.bus.async_listen(entity_registry.EVENT_ENTITY_REGISTRY_UPDATED, entity_changed)
    hass.bus.async_listen(device_registry.EVENT_DEVICE_REGISTRY_UPDATED, device_changed)
    persistent_notification.async_register_callback(hass, notified)


async def add_automations(hass, text):
    """A phone's `<name>` in the text stands for its device id, as when it is picked in a blueprint's form."""
    entry = hass.config_entries.async_entries("mqtt")[0]
    phones = {"Duty's Pixel": "mobile_app_duty_s_pixel", "iPhone": "mobile_app_iphone", "Tablet with no push": None}
    for name, service in phones.items():
        phone = device_registry.async_get(hass).async_get_or_create(
            config_entry_id=entry.entry_id, identifiers={("mobile_app", name)}, name=name
        )
        text = text.replace(f"<{name}>", phone.id)
        if service:
            hass.services.async_register("notify", service, pushed)
    assert await async_setup_component(hass, "persistent_notification", {})
    assert await async_setup_component(hass, "automation", {"automation": parse_yaml(text)})


@core.callback
def pushed(call):
    report("push", phone=call.service, **call.data)


async def main(folder, port, units):
    logging.basicConfig(level=logging.WARNING, handlers=[Reporter()])
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    hass.config.units = get_unit_system(units)
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update({"http", "file_upload", "websocket_api"})  # so that it opens no port
    Path(folder, "configuration.yaml").touch()
    watch(hass)
    if hass.config_entries.async_entries("mqtt"):
        assert await async_setup_component(hass, "mqtt", {})
    else:
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        answers = {"broker": "127.0.0.1", "port": int(port)}
        if "other_settings" in flow["data_schema"].schema:  # newer releases
            answers["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        assert (await hass.config_entries.flow.async_configure(flow["flow_id"], answers))["type"] == "create_entry"
    if (automations := Path(folder, "automations.yaml")).exists():
        await add_automations(hass, await asyncio.to_thread(automations.read_text))
    await hass.async_start()
    report("started")
    while line := (await asyncio.to_thread(sys.stdin.readline)).strip():
        call = json.loads(line)
        if "event" in call:
            hass.bus.async_fire(call["event"], call["data"])
        else:
            await hass.services.async_call(*call["service"].split("."), call["data"], blocking=True)
    await hass.async_stop()


asyncio.run(main(*sys.argv[1:]))
