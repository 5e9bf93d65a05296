"""State, alarms and events out to an MQTT broker, and commands back."""

from exporters.mqtt.exporter import MqttExporter

__all__ = ["MqttExporter"]
