"""What an entity needs at a metered site, where a state has only some points and the heartbeat vouches for the rest.

Any message on an entity's topic puts off its expiry. So a reading hears every `state` of its site, the heartbeat among
them, and keeps its value through those that do not name it.
"""

from typing import Any

from exporters.mqtt.home_assistant.entities import Entity
from exporters.mqtt.topics import BRIDGE, Topics

_STATE = "{% set s = value_json | default({}) %}"
# A number and a binary sensor ignore an empty result. Any sensor keeps its state if its template fails, as this does.
_FAIL = "{{ {} | dictsort(by='keep') }}"
# Only `online` switches it on: a retained heartbeat may be a dead site's.
_CONNECTION = "{{ value if value in ('online', 'offline') else {'on': 'online', 'off': 'offline'}.get(this.state) }}"


def vouched_for(entity: Entity, topics: Topics, device_id: str) -> dict[str, Any]:
    """The changes to its config."""
    config = entity.config
    if "off_delay" in config:
        return {"state_topic": topics.of(BRIDGE, "+"), "value_template": _CONNECTION}
    if config.get("state_topic") != "~/state" or "expire_after" not in config:
        return {}

    def if_named(template: str, otherwise: str = "") -> str:
        named = f"s.get('_device') == '{device_id}' and '{entity.key}' in s"
        return f"{_STATE}{{% if {named} %}}{template}{{% else %}}{otherwise}{{% endif %}}"

    ignores_nothing = entity.component == "sensor" and "suggested_display_precision" not in config
    return {
        "state_topic": topics.of("+", "state"),
        "value_template": if_named(config["value_template"], _FAIL * ignores_nothing),
        "availability": [
            own | {"value_template": if_named(own["value_template"])} for own in config.get("availability", ())
        ],
    }
