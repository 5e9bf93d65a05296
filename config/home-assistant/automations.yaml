# Add these to Home Assistant's automations.yaml. The second is for a bridge named hilltop with a transmitter tx1.

# It listens to the topic, not to the event entity. So it covers every site and device, and it also gets an emergency
# that is delivered late, while the entity is unavailable.
- id: radiobridge_emergency
  alias: Notify on an emergency
  mode: queued
  max: 1000
  trigger:
    - platform: mqtt
      topic: radiobridge/+/+/event
      qos: 1
      value_template: "{{ value_json.event_type in ['emergency', 'man_down'] }}"
      payload: "True"
  variables:
    event: "{{ trigger.payload_json }}"
  action:
    # For a phone, add its notify.mobile_app_... service with the same title and message.
    - service: persistent_notification.create
      data:
        # An event that is delivered twice makes one notification.
        notification_id: "radiobridge_{{ event.epoch }}_{{ event.seq }}"
        title: >-
          {{ 'Man down' if event.event_type == 'man_down' else 'Emergency' }}:
          {{ event.alias ~ ', ' if event.alias is defined else '' }}unit {{ event.unit_id | default('unknown') }}
        message: "Heard by {{ event.device }} at {{ trigger.topic.split('/')[1] }}, {{ event.time }}."

# It needs `allow: [power_setpoint]` on tx1. It never raises the power: that is left to a person.
- id: radiobridge_hot_pa
  alias: Lower the power when the PA is hot
  trigger:
    - platform: numeric_state
      entity_id: sensor.hilltop_tx1_pa_temperature
      above: 70 # in the unit that Home Assistant shows: 158 for °F
    - platform: numeric_state # the power became known, or was raised again
      entity_id: number.hilltop_tx1_power_setpoint
      above: 50
  condition:
    - condition: numeric_state
      entity_id: sensor.hilltop_tx1_pa_temperature
      above: 70
    - condition: numeric_state
      entity_id: number.hilltop_tx1_power_setpoint
      above: 50
  max_exceeded: silent
  action:
    - service: number.set_value
      target:
        entity_id: number.hilltop_tx1_power_setpoint
      data:
        value: 50
    - service: persistent_notification.create
      data:
        notification_id: radiobridge_hot_pa
        title: The PA of tx1 is hot
        message: It was told to lower its power to 50 W.
