blueprint:
  name: "radiobridge: lower the power when the PA is hot"
  description: >-
    Lowers a transmitter's power while its PA is hot, and says so. It never raises the power: that is left to a person.
    The transmitter needs `allow: [power_setpoint]` in the bridge's config.
  domain: automation
  homeassistant:
    min_version: 2024.3.0
  input:
    temperature:
      name: PA temperature
      selector:
        entity:
          filter:
            domain: sensor
            device_class: temperature
    setpoint:
      name: Power setpoint
      selector:
        entity:
          filter:
            domain: number
    hot:
      name: Hot above
      description: Always in °C, whatever unit Home Assistant shows. 70 °C is 158 °F.
      default: 70
      selector:
        number: {min: 40, max: 120, unit_of_measurement: °C, mode: box}
    watts:
      name: Lower the power to
      default: 50
      selector:
        number: {min: 1, max: 1000, unit_of_measurement: W, mode: box}

# It needs `allow: [power_setpoint]` on the transmitter. It never raises the power: that is left to a person.
mode: single
max_exceeded: silent
variables:
  temperature: !input temperature
  setpoint: !input setpoint
  hot: !input hot # in °C, whatever unit Home Assistant shows
  watts: !input watts
trigger:
  - platform: state
    entity_id:
      - !input temperature
      - !input setpoint
  - platform: time_pattern # a steady temperature makes no change of state
    minutes: /1
condition:
  - alias: The PA is hot
    condition: template
    value_template: >-
      {% set shown, unit = states(temperature) | float(none), state_attr(temperature, 'unit_of_measurement') %}
      {{ shown is not none
         and {'°C': shown, '°F': (shown - 32) / 1.8, 'K': shown - 273.15}.get(unit, hot) | round(1) > hot }}
  # The attribute has the power also when that is outside the bridge's limits, and the state is `unknown`.
  - alias: The power is not known to be low enough
    condition: template
    value_template: "{{ state_attr(setpoint, 'reported') | float(states(setpoint)) | float(watts + 1) > watts }}"
action:
  - variables:
      reading: "{{ states(temperature) | float | round(1) }} {{ state_attr(temperature, 'unit_of_measurement') }}"
  - if: >-
      {{ state_attr(setpoint, 'reported') | float(states(setpoint)) | float(watts) > watts
         and state_attr(setpoint, 'min') <= watts <= state_attr(setpoint, 'max') }}
    then:
      - service: number.set_value
        continue_on_error: true
        target:
          entity_id: !input setpoint
        data:
          value: !input watts
      - wait_template: "{{ states(setpoint) | float(watts + 1) <= watts }}"
        timeout: 15
  - service: persistent_notification.create
    data:
      notification_id: "radiobridge_hot_pa_{{ temperature | slugify }}"
      title: "The PA of {{ device_attr(temperature, 'name') or temperature }} is hot"
      message: >-
        It was at {{ reading }}.
        {% if states(setpoint) | float(watts + 1) <= watts %} Its power is now {{ watts }} W.
        {% else %} Its power could NOT be lowered to {{ watts }} W. The bridge's status page says why.
        {% endif %}
