"""State, alarms and events out to an MQTT broker, and commands back."""

from bridge.moved import keep_old_names
from exporters.mqtt.exporter import MqttExporter

__all__ = ["MqttExporter"]

keep_old_names(__name__)
